import { EventEmitter } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Injectable, Scope } from '@nestjs/common';
import { BeanManager, Decorator, Delegate, Dependent, Priority, RequestScoped } from 'nestjs-cdi';
import { boot } from '../support/boot.js';
import { Log, Logged, trace } from './tracing.js';

let built = 0;

class Mapper {
  readonly id = ++built;
  tenant = 'none';
  calls = 0;
  get table() {
    return `${this.tenant}.orders`;
  }
  set shouted(tenant: string) {
    this.tenant = tenant.toUpperCase();
  }
  toDto(row: number) {
    return `${this.id}:${row}`;
  }
  plain(row: number) {
    return row * 2;
  }
  async find() {
    await turn();
    this.calls++;
    return this.where();
  }
  where() {
    return this.table;
  }
  chain() {
    return this;
  }
  async later() {
    return this;
  }
}

function byClass(...annotations: ClassDecorator[]) {
  @Logged()
  class ByClass extends Mapper {}
  for (const annotate of annotations) annotate(ByClass);
  return ByClass;
}

function byMethod(...annotations: ClassDecorator[]) {
  class ByMethod extends Mapper {
    @Logged() toDto(row: number) {
      return super.toDto(row);
    }
    @Logged() find() {
      return super.find();
    }
    all(rows: number[]) {
      return rows.map(this.toDto);
    }
    for(tenant: string) {
      return Object.assign(Object.create(this), { tenant });
    }
  }
  for (const annotate of annotations) annotate(ByMethod);
  return ByMethod;
}

/** Runs `use` in a request, with a function that looks the bean up. */
async function using(provider, use: (get: () => any) => unknown, ...others) {
  const manager = (await boot({ providers: [Log, provider, ...others], strict: true })).get(BeanManager);
  await manager.runInRequest(() => use(() => manager.select(provider.provide ?? provider).get()));
}

const LIFETIMES: [string, ClassDecorator][] = [
  ['a singleton', Injectable()],
  ['a dependent bean', Dependent()],
  ['a transient provider', Injectable({ scope: Scope.TRANSIENT })],
  ['a request-scoped bean', RequestScoped()],
];

describe.each(LIFETIMES)('a method of %s', (_, lifetime) => {
  it('runs on the bean that it was read from, through its chain, when it is called with no receiver', () =>
    using(byMethod(lifetime), (get) => {
      const [one, other] = [get(), get()];
      const detached = [one.toDto, other.toDto];
      expect(detached.flatMap((toDto) => [7].map(toDto))).toEqual([`${one.id}:7`, `${other.id}:7`]);
      expect([[1].map(one.plain), one.toDto === one.toDto]).toEqual([[2], true]);
      expect(trace).toEqual(['Log:toDto', 'Log:toDto']);
    }));

  it('does so when the bean itself detaches it', () =>
    using(byMethod(lifetime), (get) => {
      const [one, other] = [get(), get()];
      expect([one.all([7]), other.all([8])]).toEqual([[`${one.id}:7`], [`${other.id}:8`]]);
      expect(trace).toEqual(['Log:toDto', 'Log:toDto']);
    }));

  it('keeps a receiver that is derived from the reference, and leaves its writes there', () =>
    using(byClass(lifetime), async (get) => {
      const bean = get();
      const [a, b] = ['a', 'b'].map((tenant) => Object.assign(Object.create(bean), { tenant, extra: 1 }));
      b.shouted = 'b';
      expect(await Promise.all([a.find(), b.find(), bean.where()])).toEqual(['a.orders', 'B.orders', 'none.orders']);
      expect([{ ...a }, a.table]).toEqual([{ tenant: 'a', extra: 1, calls: 1 }, 'a.orders']);
      expect([bean.tenant, bean.calls, bean.extra]).toEqual(['none', 0, undefined]);
      expect([a.chain() === a, (await a.later()) === a]).toEqual([true, true]);
    }));

  it("INT-23 skips its class's bindings in a self-call on such a receiver", () =>
    using(byClass(lifetime), async (get) => {
      await Object.create(get()).find();
      expect(trace).toEqual(['Log:find']);
    }));

  it('keeps a proxy of the reference as its receiver', () =>
    using(byClass(lifetime), async (get) => {
      const bean = get();
      const view = new Proxy(bean, { get: (of, key, self) => (key === 'calls' ? 41 : Reflect.get(of, key, self)) });
      await view.find();
      expect([bean.calls, trace]).toEqual([42, ['Log:find']]);
    }));

  it('keeps a receiver that the bean derived from itself', () =>
    using(byMethod(lifetime), async (get) => {
      expect([await get().for('a').find(), trace]).toEqual(['a.orders', ['Log:find']]);
    }));
});

it('runs a detached method of an object from a factory on that object', () => {
  const ByMethod = byMethod();
  return using({ provide: ByMethod, useFactory: () => new ByMethod() }, (get) => {
    expect([[1].map(get().toDto), get().all([2])]).toEqual([[`${get().id}:1`], [`${get().id}:2`]]);
    expect(trace).toHaveLength(2);
  });
});

it('intercepts a method that is given an unrelated receiver, and leaves it that receiver', () =>
  using(byClass(Injectable()), (get) => {
    const emitter = Object.assign(new EventEmitter(), { calls: 0, where: () => '' }).on('tick', get().find);
    emitter.emit('tick');
    expect([get().toDto.call({ id: 'other' }, 1), trace]).toEqual(['other:1', ['Log:find', 'Log:toDto']]);
  }));

it("refuses to guess the instance of a method that was taken from several instances' prototype", () =>
  using(byClass(Dependent()), (get) => {
    const { toDto } = Object.getPrototypeOf(get());
    expect(() => toDto(1)).toThrow('toDto() was taken from a prototype');
    expect([toDto.call(get(), 1), trace]).toEqual([`${built}:1`, ['Log:toDto']]);
  }));

describe.each(LIFETIMES)('a decorator of %s', (_, lifetime) => {
  @Decorator()
  @Priority(1)
  class Slow {
    #seen: string[] = [];
    constructor(@Delegate() private readonly mapper: Mapper) {}
    async find() {
      await turn();
      this.#seen.push(this.mapper.tenant);
      return `${this.mapper.tenant} in ${await this.mapper.find()}`;
    }
    toDto(row: number) {
      return `<${[row].map(this.mapper.toDto).join()}>`;
    }
  }
  const decorated = () => {
    class Decorated extends Mapper {}
    lifetime(Decorated);
    return Decorated;
  };

  it("gives its delegate each call's receiver, after an await too", () =>
    using(
      decorated(),
      async (get) => {
        const bean = get();
        const [a, b] = ['a', 'b'].map((tenant) => Object.assign(Object.create(bean), { tenant }));
        const found = await Promise.all([a.find(), bean.find(), b.find()]);
        expect(found).toEqual(['a in a.orders', 'none in none.orders', 'b in b.orders']);
      },
      Slow,
    ));

  it('runs for a detached method, and may detach those of its delegate', () =>
    using(
      decorated(),
      (get) => {
        const [one, other] = [get(), get()];
        expect([[1].map(one.toDto), [2].map(other.toDto)]).toEqual([[`<${one.id}:1>`], [`<${other.id}:2>`]]);
      },
      Slow,
    ));
});
