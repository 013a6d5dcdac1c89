import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineQualifier,
  Interceptor,
  InvocationContext,
  Observes,
  PostConstruct,
  RequestScoped,
} from 'nestjs-cdi';
import { boot } from '../support/boot.js';

const Passed = defineInterceptorBinding('Passed');
const Region = defineQualifier<string | symbol>('Region');
const Urgent = defineQualifier('Urgent');
class Order {}

const interceptors = [1, 2, 3].map(() => {
  @Interceptor()
  @Passed()
  class Passer {
    calls = 0;
    @AroundInvoke() pass(call: InvocationContext) {
      this.calls++;
      return call.proceed();
    }
  }
  return Passer;
});

const start = (...providers) => boot({ providers: [...interceptors, ...providers], descriptor: { interceptors } });

function promisesMadeBy(work: () => unknown): number {
  let made = 0;
  const hook = createHook({ init: (_id, type) => void (type === 'PROMISE' && made++) }).enable();
  try {
    work();
  } finally {
    hook.disable();
  }
  return made;
}

describe('promises', () => {
  @Injectable()
  class Shared {
    @Passed() async load() {}
  }
  @RequestScoped()
  @Passed()
  class PerRequest {
    async load() {}
  }

  it.each([Shared, PerRequest])('interceptors add none to an async method of %p', async (type) => {
    const app = await start(type);
    const bean = app.get<Shared>(type);
    expect(await app.get(BeanManager).runInRequest(() => promisesMadeBy(() => bean.load()))).toBe(1);
    expect(interceptors.map((interceptor) => app.get(interceptor).calls)).toEqual([1, 1, 1]);
  });

  it('fire() makes none for synchronous observers', async () => {
    @Injectable()
    class Ledger {
      orders = 0;
      note(@Observes() _order: Order) {
        this.orders++;
      }
    }
    const app = await start(Ledger);
    const event = app.get(BeanManager).event();
    expect([promisesMadeBy(() => event.fire(new Order())), app.get(Ledger).orders]).toEqual([0, 1]);
  });
});

it('a bean that uses no feature is the very object that its constructor made, beside beans that use them', async () => {
  const constructed: object[] = [];
  @Injectable()
  class Plain {
    constructor() {
      constructed.push(this);
    }
    run() {}
  }
  @Injectable()
  class Bound {
    constructor(readonly plain: Plain) {}
    @Passed() run() {}
  }
  const methods = Object.getOwnPropertyDescriptors(Plain.prototype);
  const app = await start(Plain, Bound);
  const plain = app.get(Plain);
  expect(constructed.map((made) => made === plain && made === app.get(Bound).plain)).toEqual([true]);
  expect(Object.getPrototypeOf(plain)).toBe(Plain.prototype);
  expect([Reflect.ownKeys(plain), Object.getOwnPropertyDescriptors(Plain.prototype)]).toEqual([[], methods]);
});

describe('AsyncLocalStorage, after a @PostConstruct() method that has used a scoped bean', () => {
  afterEach(() => void jest.restoreAllMocks());

  @RequestScoped()
  class Note {
    text = 'new';
  }

  it.each([
    ['synchronous', () => undefined],
    ['asynchronous', () => turn()],
  ])('is off again if the method was %s, and comes back for a request', async (_, finish) => {
    @Injectable()
    class Warmer {
      constructor(private readonly note: Note) {}
      @PostConstruct() warm() {
        this.note.text = 'warm';
        return finish();
      }
    }
    const disable = jest.spyOn(AsyncLocalStorage.prototype, 'disable');
    const app = await start(Note, Warmer);
    expect(disable).toHaveBeenCalledTimes(1);
    expect(await app.get(BeanManager).runInRequest(() => turn().then(() => app.get(Note).text))).toBe('new');
  });

  it('stays on for a request that the method has started and not awaited', async () => {
    let release;
    const booted = new Promise((resolve) => (release = resolve));
    @Injectable()
    class Warmer {
      job: unknown;
      constructor(
        private readonly note: Note,
        private readonly manager: BeanManager,
      ) {}
      @PostConstruct() warm() {
        this.job = this.manager.runInRequest(async () => {
          this.note.text = 'of the job';
          await booted;
          await turn();
          return this.note.text;
        });
      }
    }
    const app = await start(Note, Warmer);
    release();
    expect(await app.get(Warmer).job).toBe('of the job');
  });
});

describe('short cuts', () => {
  it.each([0, 1, 2, 3, 4])('a method gets exactly its %i arguments', async (count) => {
    @Injectable()
    class Echo {
      @Passed() echo(...args: unknown[]) {
        return args;
      }
    }
    const args = ['a', undefined, 'c', 'd'].slice(0, count);
    expect((await start(Echo)).get(Echo).echo(...args)).toStrictEqual(args);
  });

  it('a spy on a scoped class is called, and the method again once the spy is gone', async () => {
    @RequestScoped()
    class Clock {
      now() {
        return 1;
      }
    }
    const app = await start(Clock);
    const read = () => app.get(BeanManager).runInRequest(() => app.get(Clock).now());
    const before = await read();
    const spy = jest.spyOn(Clock.prototype, 'now').mockReturnValue(2);
    const during = await read();
    spy.mockRestore();
    expect([before, during, await read()]).toEqual([1, 2, 1]);
  });

  it('observers that are filed under different qualifiers keep their order, and each hears once', async () => {
    const heard: string[] = [];
    @Injectable()
    class Desk {
      first(@Observes() @Urgent() @Region('north') _order: Order) {
        heard.push('first');
      }
      second(@Observes() _order: Order) {
        heard.push('second');
      }
      third(@Observes() @Urgent() @Region('north') _order: Order) {
        heard.push('third');
      }
      other(@Observes() @Urgent() @Region('south') _order: Order) {
        heard.push('other');
      }
    }
    const beans = (await start(Desk)).get(BeanManager);
    await beans.event(Urgent()).fire(new Order());
    await beans.event(Region('north'), Urgent()).fire(new Order());
    expect(heard).toEqual(['second', 'first', 'second', 'third']);
  });

  it('symbols as members match by identity, whether or not they are registered', async () => {
    const own = Symbol('north');
    const heard: string[] = [];
    @Injectable()
    class Desk {
      own(@Observes() @Region(own) _order: Order) {
        heard.push('own');
      }
      registered(@Observes() @Region(Symbol.for('north')) _order: Order) {
        heard.push('registered');
      }
    }
    const beans = (await start(Desk)).get(BeanManager);
    for (const member of [Symbol('north'), 'north', Symbol.for('north'), own])
      await beans.event(Region(member)).fire(new Order());
    expect(heard).toEqual(['registered', 'own']);
  });
});
