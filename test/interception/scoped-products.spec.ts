import { AsyncResource } from 'node:async_hooks';
import { describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { BeanManager, ContextNotActiveError, Implements, Produces, RequestScoped } from 'nestjs-cdi';
import { boot, logged } from '../support/boot.js';
import { Log, Logged, trace } from './tracing.js';

async function start(token, ...providers) {
  const manager = (await boot({ providers: [Log, ...providers], strict: true })).get(BeanManager);
  const reference: any = manager.select(token).get();
  return { reference, inRequest: <T>(work: () => T) => manager.runInRequest(work) };
}

/** A reference to what `make` returns, from a producer whose return type says nothing. */
function producing(make: (request: number) => unknown, ...annotations: MethodDecorator[]) {
  let requests = 0;
  @Injectable()
  class Maker {
    @Produces('product') @RequestScoped() make() {
      return make(++requests);
    }
  }
  for (const annotate of annotations) annotate(Maker.prototype, 'make', {});
  return start('product', Maker);
}

describe('a function that is written to a scoped reference', () => {
  class User {
    can() {
      return false;
    }
    mayDelete() {
      return this.can();
    }
  }
  @RequestScoped()
  class Plain extends User {}
  @RequestScoped()
  @Logged()
  class ByClass extends User {}
  @RequestScoped()
  class ByMethod extends User {
    @Logged() can() {
      return false;
    }
  }

  describe.each<[string, () => ReturnType<typeof start>]>([
    ['a bean', () => start(Plain, Plain)],
    ['a bean with a class binding', () => start(ByClass, ByClass)],
    ['a bean with a method binding', () => start(ByMethod, ByMethod)],
    ['a product', () => producing(() => new User())],
    ['a product with a class binding', () => producing(() => new ByClass())],
    ['a product with a method binding', () => producing(() => new ByMethod())],
  ])('of %s', (_, begin) => {
    it.each<[string, (user) => unknown]>([
      ['assigned', (user) => Object.assign(user, { can: () => true })],
      ['defined', (user) => Object.defineProperty(user, 'can', { value: () => true, configurable: true })],
    ])('SCO-06 stays in its request when it is %s', async (_, grant) => {
      const { reference: user, inRequest } = await begin();
      const ask = () => [user.can(), user.mayDelete()];
      const first = await inRequest(async () => {
        grant(user);
        return [await inRequest(ask), ask()];
      });
      expect([...first, await inRequest(ask)].flat()).toEqual([false, false, true, true, false, false]);
    });

    it('may call the method that it replaces, and be taken back', async () => {
      const { reference: user, inRequest } = await begin();
      await inRequest(() => {
        const spy = jest.spyOn(user, 'can');
        expect([user.can(), user.mayDelete(), user.can === spy]).toEqual([false, false, true]);
        expect(spy).toHaveBeenCalledTimes(2);
        spy.mockRestore();
        expect([user.can(), user.mayDelete(), jest.isMockFunction(user.can)]).toEqual([false, false, false]);
      });
    });
  });

  it('is refused, and reaches nobody, if the work has outlived its request', async () => {
    const { reference: user, inRequest } = await start(Plain, Plain);
    const late = await inRequest(() => AsyncResource.bind(() => Object.assign(user, { can: () => true })));
    expect(late).toThrow(ContextNotActiveError);
    expect(await inRequest(() => user.can())).toBe(false);
  });

  it('stays in its request when it comes with a new prototype', async () => {
    const { reference: user, inRequest } = await start(Plain, Plain);
    expect(await inRequest(() => Object.setPrototypeOf(user, { can: () => true }).can())).toBe(true);
    expect(await inRequest(() => user.can())).toBe(false);
  });

  it('leaves the bindings of a method in force after it is taken back', async () => {
    const { reference: user, inRequest } = await start(ByMethod, ByMethod);
    await inRequest(() => {
      jest.spyOn(user, 'can').mockRestore();
      user.can();
      user.mayDelete();
    });
    expect(trace).toEqual(['Log:can', 'Log:can']);
  });
});

describe('a scoped product', () => {
  const client = (request: number) =>
    Object.assign((table: string) => `${table} ${request}`, { raw: () => `raw ${request}` });

  it('can be called if its producer returns a function', async () => {
    let requests = 0;
    @Injectable()
    class Maker {
      @Produces('db') @RequestScoped() make(): (table: string) => string {
        return client(++requests);
      }
    }
    const { reference: db, inRequest } = await start('db', Maker);
    const bound = db.bind(undefined, 'bound');
    const use = () => [db('a'), db.raw(), db.call(null, 'b'), bound(), db.length, Object.keys(db)];
    expect(await inRequest(use)).toEqual(['a 1', 'raw 1', 'b 1', 'bound 1', 1, ['raw']]);
    expect([typeof db, await inRequest(() => db('a')), logged.error]).toEqual(['function', 'a 2', []]);
    expect(() => db('a')).toThrow(ContextNotActiveError);
  });

  it('can be a class, with private statics', async () => {
    const model = (request: number) =>
      class Order {
        static #table = `orders ${request}`;
        static table() {
          return this.#table;
        }
        constructor(readonly id: number) {}
      };
    const { reference: Order, inRequest } = await producing(model, Implements(Function));
    await inRequest(() => {
      const order = new Order(7);
      expect([order.id, order instanceof Order, Order.name, Order.table()]).toEqual([7, true, 'Order', 'orders 1']);
    });
  });

  it('is an array if its producer returns one', async () => {
    @Injectable()
    class Maker {
      @Produces('roles') @RequestScoped() make(): string[] {
        return ['a'];
      }
    }
    const { reference: roles, inRequest } = await start('roles', Maker);
    await inRequest(() => {
      roles.push('b');
      roles[2] = 'c';
      expect([Array.isArray(roles), JSON.stringify({ roles }), Object.keys(roles)]).toEqual([
        true,
        '{"roles":["a","b","c"]}',
        ['0', '1', '2'],
      ]);
      roles.length = 2;
      expect([[...roles], ['z'].concat(roles), String(roles)]).toEqual([['a', 'b'], ['z', 'a', 'b'], 'a,b']);
      expect(roles).toEqual(['a', 'b']);
    });
    expect([await inRequest(() => roles.length), logged.error]).toEqual([1, []]);
  });

  it.each<[string, (request: number) => unknown, string]>([
    ['a function', client, 'cannot be called, since no type showed that in advance. Add @Implements(Function)'],
    ['an array', () => ['a'], 'fails Array.isArray(), since no type showed that in advance. Add @Implements(Array)'],
  ])('that turns out to be %s says once how to declare that', async (_, make, remedy) => {
    const { reference, inRequest } = await producing(make);
    expect([await inRequest(() => reference.length), await inRequest(() => reference.length)]).toEqual([1, 1]);
    expect(logged.error).toEqual([expect.stringContaining(remedy)]);
  });

  it('is an array in JSON even so', async () => {
    const { reference, inRequest } = await producing(() => ['a']);
    expect(await inRequest(() => JSON.stringify(reference))).toBe('["a"]');
  });

  it('can be a Map or a Date that no type announces', async () => {
    const { reference: map, inRequest } = await producing((request) => new Map([['request', request]]));
    await inRequest(() => {
      expect([map instanceof Map, map.constructor === Map, map.set('a', 2) === map]).toEqual([true, true, true]);
      expect([map.size, Object.fromEntries(map)]).toEqual([2, { request: 1, a: 2 }]);
    });
    const dates = await producing(() => new Date(5));
    const { reference: date } = dates;
    expect(await dates.inRequest(() => [+date, date.valueOf(), JSON.stringify(date)])).toEqual([
      5,
      5,
      '"1970-01-01T00:00:00.005Z"',
    ]);
  });

  it('keeps the properties of a function that a getter or a proxy gives', async () => {
    class Tenant {
      get db() {
        return client(1);
      }
    }
    const dynamic = () => new Proxy({}, { get: (_, key) => (key === 'db' ? client(1) : undefined) });
    for (const make of [() => new Tenant(), dynamic]) {
      const { reference: tenant, inRequest } = await producing(make);
      expect(await inRequest(() => [tenant.db('a'), tenant.db.raw()])).toEqual(['a 1', 'raw 1']);
    }
  });
});
