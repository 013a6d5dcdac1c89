import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Scope } from '@nestjs/common';
import {
  AroundInvoke,
  Decorator,
  defineStereotype,
  Delegate,
  IfEnvironment,
  Interceptor,
  InvocationContext,
  Observes,
  PostConstruct,
  Priority,
} from 'nestjs-cdi';
import { marker, Marked, moduleOf, target, warningCodes } from '../deployment/archives/support.js';
import { boot, codesOf } from '../support/boot.js';

const Shop = target('Shop');
class Ping {}

describe('an enabled interceptor', () => {
  it('does not run outside its environment, whether a list or a priority enables it', async () => {
    const [Listed, Ranked] = [marker('Listed'), marker('Ranked')];
    Priority(1)(Ranked);
    for (const type of [Listed, Ranked]) IfEnvironment('production')(type);
    const setup = { providers: [Listed, Ranked, Shop], descriptor: { interceptors: [Listed] } };
    expect((await boot({ ...setup, environment: 'production' })).get(Shop).run()).toBe('Ranked(Listed(x))');
    expect((await boot({ ...setup, environment: 'test' })).get(Shop).run()).toBe('x');
  });

  it('runs in the order of names among equal priorities, in any order of providers', async () => {
    for (const names of ['ABC', 'CBA', 'BCA']) {
      const markers = [...names].map((name) => marker(name));
      for (const type of markers) Priority(1)(type);
      expect((await boot({ providers: [...markers, Shop] })).get(Shop).run()).toBe('A(B(C(x)))');
    }
  });

  it("that several modules provide runs once, as the bean's own module configured it", async () => {
    @Interceptor()
    @Marked()
    @Priority(1)
    class Stamp {
      constructor(@Inject('stamp') private readonly stamp: string) {}
      @AroundInvoke() around(call: InvocationContext) {
        return `${this.stamp}(${call.proceed()})`;
      }
    }
    const shops = ['North', 'South'].map(target);
    const imports = shops.map((shop) =>
      moduleOf(`${shop.name}Module`, { providers: [shop, Stamp, { provide: 'stamp', useValue: shop.name }] }),
    );
    const app = await boot({ imports });
    expect(shops.map((shop) => app.get(shop).run())).toEqual(['North(x)', 'South(x)']);
  });

  it("cannot be in Nest's Scope.REQUEST", async () => {
    const PerRequest = marker('PerRequest');
    for (const annotate of [Priority(1), Injectable({ scope: Scope.REQUEST })]) annotate(PerRequest);
    expect(await codesOf({ providers: [PerRequest, Shop] })).toEqual(['scope-mismatch']);
  });

  it('runs once for a binding that two stereotypes agree on', async () => {
    const [Service, Audited] = ['Service', 'Audited'].map((name) => defineStereotype(name, [Marked()]));
    @Service()
    @Audited()
    class Ledger {
      run() {
        return 'x';
      }
    }
    const app = await boot({ providers: [marker('Mark'), Ledger], descriptor: { interceptors: ['Mark'] } });
    expect(app.get(Ledger).run()).toBe('Mark(x)');
  });

  it('wraps a method that has a static observer of the same name', async () => {
    @Injectable()
    class Ledger {
      @Marked() run() {
        return 'x';
      }
      static run(@Observes() _ping: Ping) {}
    }
    const app = await boot({ providers: [marker('Mark'), Ledger], descriptor: { interceptors: ['Mark'] } });
    expect(app.get(Ledger).run()).toBe('Mark(x)');
  });
});

describe('an asynchronous interceptor', () => {
  @Interceptor()
  @Marked()
  @Priority(1)
  class Waits {
    @AroundInvoke() async around(call: InvocationContext) {
      return call.proceed();
    }
  }

  it('is refused on a method that returns a boolean, though it is welcome on an observer beside it', async () => {
    @Injectable()
    class Door {
      @Marked() isOpen(): boolean {
        return false;
      }
      @Marked() hear(@Observes() _ping: Ping): boolean {
        return true;
      }
    }
    const codes = await codesOf({ providers: [Waits, Door] });
    expect(codes).toEqual(['async-interceptor']);
    await expect(boot({ providers: [Waits, Door] })).rejects.toThrow('Door.isOpen');
  });

  it('may wrap a hook or a callback of any result, since the container awaits it', async () => {
    @Injectable()
    class Door {
      @Marked() onModuleInit(): boolean {
        return true;
      }
      @Marked() @PostConstruct() start(): boolean {
        return true;
      }
    }
    await boot({ providers: [Waits, Door] });
    expect(warningCodes()).toEqual([]);
  });
});

describe('a decorator', () => {
  it('finds its delegate behind other parameters', async () => {
    @Decorator()
    @Priority(1)
    class Suffix {
      constructor(
        @Inject('suffix') private readonly suffix: string,
        @Delegate(Shop) private readonly shop,
      ) {}
      run() {
        return this.shop.run() + this.suffix;
      }
    }
    const app = await boot({ providers: [Shop, Suffix, { provide: 'suffix', useValue: '!' }] });
    expect(app.get(Shop).run()).toBe('x!');
  });

  it('with only misnamed methods is reported, beside one that works', async () => {
    @Injectable()
    class Greeter {
      greet() {}
    }
    @Decorator()
    @Priority(1)
    class Works {
      constructor(@Delegate() readonly greeter: Greeter) {}
      greet() {}
    }
    @Decorator()
    @Priority(2)
    class Misspelt {
      constructor(@Delegate() readonly greeter: Greeter) {}
      great() {}
    }
    await boot({ providers: [Greeter, Works, Misspelt] });
    expect(warningCodes()).toEqual(['inert-annotation']);
  });

  it('cannot have an @AroundInvoke() method', async () => {
    @Decorator()
    class Confused {
      constructor(@Delegate(Shop) readonly shop) {}
      @AroundInvoke() around(_call) {}
    }
    expect(await codesOf({ providers: [Confused] })).toEqual(['invalid-decorator']);
  });
});
