import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import { Alternative, Event, Observes } from 'nestjs-cdi';
import { boot, codesOf, problemsOf } from '../support/boot.js';
import { Log, Logged, trace, warnings } from './tracing.js';

const get = async <T>(type: new (...args: any[]) => T, ...others) =>
  (await boot({ providers: [Log, type, ...others] })).get(type);

describe('a method that the constructor binds', () => {
  @Injectable()
  class ByMethod {
    constructor() {
      this.run = this.run.bind(this);
    }
    @Logged() run() {
      return 'ran';
    }
    again() {
      const { run } = this;
      return run();
    }
  }

  it.each([
    ['constructed', ByMethod],
    ['made by a factory', { provide: ByMethod, useFactory: () => new ByMethod() }],
  ])('is intercepted once, from outside, from inside and detached, when %s', async (_, provider) => {
    const bean = (await boot({ providers: [Log, provider], strict: true })).get(ByMethod);
    const { run } = bean;
    expect([bean.run(), bean.again(), run()]).toEqual(['ran', 'ran', 'ran']);
    expect(trace).toEqual(['Log:run', 'Log:run', 'Log:run']);
  });

  it("gets its class's bindings", async () => {
    @Injectable()
    @Logged()
    class ByClass {
      constructor() {
        this.run = this.run.bind(this);
      }
      run() {}
    }
    const { run } = await get(ByClass);
    run();
    expect([trace, warnings()]).toEqual([['Log:run'], []]);
  });

  it('is intercepted under another name, or reported where the library did not construct the object', async () => {
    @Injectable()
    class Button {
      readonly onClick = this.press.bind(this);
      @Logged() press() {}
    }
    (await get(Button)).onClick();
    expect([trace, warnings()]).toEqual([['Log:press'], []]);
    await boot({ providers: [Log, { provide: Button, useValue: new Button() }] });
    expect(warnings()).toEqual([expect.stringContaining('Button.onClick, which holds press() bound')]);
  });
});

describe('functions in fields', () => {
  @Injectable()
  @Logged()
  class Arrows {
    run = () => 'ran';
  }

  it.each([
    ['class', Arrows],
    ['value', { provide: Arrows, useValue: new Arrows() }],
    ['factory', { provide: Arrows, useFactory: () => new Arrows() }],
    ['factory with another token', { provide: 'arrows', useFactory: () => new Arrows() }],
  ])('are reported when the class has no methods, provided by %s', async (_, provider) => {
    await boot({ providers: [Log, provider] });
    expect(warnings()).toEqual([expect.stringContaining('@Logged() on Arrows has no method to apply to')]);
  });

  it('are reported one by one beside methods, except those that the bean was given', async () => {
    @Injectable()
    @Logged()
    class Mixed {
      remove = () => 'removed';
      constructor(@Inject('now') readonly now: () => number) {}
      list() {}
    }
    const now = () => 42;
    const providers = [Log, Mixed, { provide: 'now', useValue: now }];
    expect(await problemsOf({ providers, strict: true })).toEqual([
      { code: 'inert-annotation', message: expect.stringContaining('@Logged() does not apply to Mixed.remove') },
    ]);
    const app = await boot({ providers, strict: true, allow: [{ code: 'inert-annotation', subject: 'Mixed.remove' }] });
    expect(app.get(Mixed).now).toBe(now);
  });

  it('keep the binding of a method that they override, for self-calls too', async () => {
    class Base {
      @Logged() run(_depth: number): string {
        return 'base';
      }
    }
    @Injectable()
    class Derived extends Base {
      run = (depth: number): string => (depth > 0 ? this.run(depth - 1) : 'derived');
    }
    expect((await get(Derived)).run(1)).toBe('derived');
    expect(trace).toEqual(['Log:run', 'Log:run']);
  });
});

function Shout(): MethodDecorator {
  return (_target, _key, descriptor: PropertyDescriptor): any => ({
    ...descriptor,
    value(...args) {
      return descriptor.value.apply(this, args).toUpperCase();
    },
  });
}

describe("another library's decorators", () => {
  it('may wrap a method above or below the binding', async () => {
    @Injectable()
    class Speaker {
      @Shout() @Logged() above() {
        return 'a';
      }
      @Logged() @Shout() below() {
        return this.above() + 'b';
      }
    }
    expect((await get(Speaker)).below()).toBe('AB');
    expect(trace).toEqual(['Log:below', 'Log:above']);
  });

  it('are reported when they turn a bound method into an accessor', async () => {
    const Autobind: MethodDecorator = (_target, _key, { value }: PropertyDescriptor) => ({
      get() {
        return value.bind(this);
      },
    });
    @Injectable()
    class OnMethod {
      @Autobind @Logged() run() {}
    }
    @Injectable()
    @Logged()
    class OnClass {
      @Autobind run() {}
      stop() {}
    }
    expect(await codesOf({ providers: [Log, OnMethod] })).toEqual(['misplaced-annotation']);
    await get(OnClass);
    expect(warnings()).toEqual([
      expect.stringContaining('OnClass.run, which another decorator has turned into an accessor'),
    ]);
  });

  const replacements = {
    'a subclass': (type) => class extends type {},
    'a proxy': (type) => new Proxy(type, { construct: (target, args) => new target(...args) }),
    'a function': (type) =>
      Object.assign(
        function (...args) {
          return new type(...args);
        },
        { prototype: type.prototype },
      ),
  };
  it.each(Object.entries(replacements))('may replace the class with %s', async (_, replace: (type: any) => any) => {
    @Injectable()
    @replace
    class Vault {
      audit() {
        this.open();
      }
      @Logged() open() {}
    }
    const vault = await get(Vault);
    vault.audit();
    vault.open();
    expect([trace, warnings()]).toEqual([['Log:open', 'Log:open'], []]);
  });

  it('are reported when the subclass that they return sheds an annotation', async () => {
    const Subclassed = (type): any => class extends type {};
    @Subclassed
    @Injectable()
    @Alternative()
    class MockPayments {}
    await get(MockPayments);
    expect(warnings()).toEqual([expect.stringContaining('@Alternative() on MockPayments has no effect')]);
  });
});

describe('a mixin', () => {
  const copy = (from, to, key: string, as = key) =>
    Object.defineProperty(to.prototype, as, Object.getOwnPropertyDescriptor(from.prototype, key)!);

  it('that extends its base keeps its bindings', async () => {
    function Removable(base: new () => object) {
      class WithRemove extends base {
        @Logged() remove() {}
      }
      return WithRemove;
    }
    @Injectable()
    class Orders extends Removable(Object) {}
    (await get(Orders)).remove();
    expect(trace).toEqual(['Log:remove']);
  });

  it('that copies methods brings what is written on them', async () => {
    class Ping {}
    class Removable {
      @Shout() @Logged() remove() {
        return 'gone';
      }
      hear(@Observes() _ping: Ping) {
        trace.push('heard');
      }
    }
    @Injectable()
    class Orders {
      declare remove: () => string;
      constructor(readonly pings: Event<Ping>) {}
    }
    copy(Removable, Orders, 'remove');
    copy(Removable, Orders, 'hear');
    const orders = await get(Orders);
    expect(orders.remove()).toBe('GONE');
    await orders.pings.fire(new Ping());
    expect([trace, warnings()]).toEqual([['Log:remove', 'heard'], []]);
  });

  it("is reported when a copy leaves its class's binding behind, or changes name", async () => {
    @Logged()
    class Removable {
      remove() {}
    }
    @Injectable()
    class Orders {
      @Logged() cancel() {}
    }
    copy(Removable, Orders, 'remove');
    copy(Orders, Orders, 'cancel', 'abort');
    await get(Orders);
    expect(warnings()).toEqual([
      expect.stringMatching(/lost-binding.*Orders\.remove.*copy of Removable\.remove/),
      expect.stringMatching(/lost-binding.*Orders\.abort.*copy of Orders\.cancel/),
    ]);
  });
});

describe('other shapes', () => {
  it('intercepts methods keyed by a symbol, and generators', async () => {
    const OPEN = Symbol('open');
    @Injectable()
    @Logged()
    class Shelf {
      *[Symbol.iterator]() {
        yield this[OPEN]();
      }
      @Logged() [OPEN]() {
        return 'book';
      }
    }
    expect([...(await get(Shelf))]).toEqual(['book']);
    expect(trace).toEqual(['Log:Symbol(Symbol.iterator)', 'Log:Symbol(open)']);
  });

  it('intercepts the self-calls of an instance that its constructor freezes', async () => {
    @Injectable()
    class Frozen {
      constructor() {
        this.open = this.open.bind(this);
        Object.freeze(this);
      }
      audit() {
        this.open();
        this.close();
      }
      @Logged() open() {}
      @Logged() close() {}
    }
    const frozen = await get(Frozen);
    frozen.audit();
    frozen.open();
    expect(trace).toEqual(['Log:open', 'Log:close', 'Log:open']);
  });

  it('refuses a frozen object that a constructor returns in place of its own', async () => {
    @Injectable()
    class Swapped {
      constructor() {
        return Object.freeze(Object.create(Swapped.prototype));
      }
      @Logged() open() {}
    }
    await expect(get(Swapped)).rejects.toThrow('The constructor of Swapped returned another object');
  });

  it('intercepts a subclass of a built-in class', async () => {
    @Injectable()
    @Logged()
    class Registry extends Map<string, number> {}
    const registry = await get(Registry);
    expect([registry.set('a', 1).get('a'), registry.size]).toEqual([1, 1]);
    expect(trace).toEqual(['Log:set', 'Log:get']);
  });
});
