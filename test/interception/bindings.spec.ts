import { describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import {
  AroundInvoke,
  CdiModule,
  defineInterceptorBinding,
  defineStereotype,
  Interceptor,
  InvocationContext,
  NoClassInterceptors,
  Priority,
} from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf } from '../support/boot.js';
import { Log, Logged, trace, tracer, warnings } from './tracing.js';

const Timed = defineInterceptorBinding('Timed');
const Cached = defineInterceptorBinding<{ region: string; seconds?: number }>('Cached', { nonbinding: ['seconds'] });
const Time = tracer('Time', Timed(), Priority(200));

describe('which interceptors run', () => {
  it('INT-01 pools class and method bindings, and runs an interceptor only where all of its own are present', async () => {
    @Injectable()
    @Logged()
    class Shop {
      browse() {}
      @Timed() buy() {}
    }
    const app = await boot({ providers: [Log, Time, tracer('Both', Logged(), Timed(), Priority(300)), Shop] });
    app.get(Shop).browse();
    app.get(Shop).buy();
    expect(trace).toEqual(['Log:browse', 'Log:buy', 'Time:buy', 'Both:buy']);
  });

  it('INT-02 matches by members, leaving out the non-binding ones', async () => {
    @Injectable()
    class Shop {
      @Cached({ region: 'eu', seconds: 5 }) eu() {}
      @Cached({ region: 'us' }) us() {}
    }
    const interceptors = ['eu', 'us'].map((region) => tracer(region, Cached({ region, seconds: 1 }), Priority(1)));
    const app = await boot({ providers: [...interceptors, Shop] });
    app.get(Shop).eu();
    app.get(Shop).us();
    expect(trace).toEqual(['eu:eu', 'us:us']);
  });

  it("INT-03 lets a method's binding supersede its class's of that type, and keeps the others", async () => {
    @Injectable()
    @Logged()
    @Cached({ region: 'eu' })
    class Shop {
      local() {}
      @Cached({ region: 'us' }) remote() {}
    }
    const interceptors = ['eu', 'us'].map((region) => tracer(region, Cached({ region }), Priority(500)));
    const app = await boot({ providers: [Log, ...interceptors, Shop] });
    app.get(Shop).local();
    app.get(Shop).remote();
    expect(trace).toEqual(['Log:local', 'eu:local', 'Log:remote', 'us:remote']);
  });

  it('INT-04 brings included bindings along, at any depth, on a class or a method', async () => {
    const Watched = defineInterceptorBinding('Watched', { includes: [Logged()] });
    const Critical = defineInterceptorBinding('Critical', { includes: [Watched(), Timed()] });
    @Injectable()
    @Critical()
    class Reactor {
      start() {}
    }
    @Injectable()
    class Pump {
      @Critical() prime() {}
    }
    const app = await boot({ providers: [Log, Time, Reactor, Pump], strict: true });
    app.get(Reactor).start();
    app.get(Pump).prime();
    expect(trace).toEqual(['Log:start', 'Time:start', 'Log:prime', 'Time:prime']);
  });

  it('INT-05 refuses one binding that arrives twice with different members, unless the class settles it', async () => {
    const Brief = defineInterceptorBinding('Brief', { includes: [Cached({ region: 'eu', seconds: 1 })] });
    const Lasting = defineStereotype('Lasting', [Cached({ region: 'eu', seconds: 99 })]);
    @Brief()
    @Lasting()
    class Torn {
      run() {}
    }
    @Brief()
    @Lasting()
    @Cached({ region: 'us' })
    class Settled {
      run() {}
    }
    const [eu, us] = ['eu', 'us'].map((region) => tracer(region, Cached({ region }), Priority(1)));
    expect(await codesOf({ providers: [eu, Torn] })).toEqual(['conflicting-annotations']);
    (await boot({ providers: [eu, us, Settled] })).get(Settled).run();
    expect(trace).toEqual(['us:run']);
  });

  it('INT-22 keeps class bindings off hooks, accessors, root methods and exempt methods', async () => {
    @Injectable()
    @Logged()
    class Shop {
      onModuleInit() {}
      get open() {
        return true;
      }
      toString() {
        return 'shop';
      }
      @NoClassInterceptors() ping() {}
      @NoClassInterceptors() @Timed() report() {}
    }
    const shop = (await boot({ providers: [Log, Time, Shop] })).get(Shop);
    expect([shop.open, String(shop), shop.ping(), shop.report()]).toEqual([true, 'shop', undefined, undefined]);
    expect(trace).toEqual(['Time:report']);
  });

  it("applies a hook's own binding", async () => {
    @Injectable()
    class Shop {
      @Logged() onModuleInit() {}
    }
    await boot({ providers: [Log, Shop] });
    expect(trace).toEqual(['Log:onModuleInit']);
  });

  it('refuses a binding on a field, an accessor or a static member, of a base class too', async () => {
    class Base {
      @Logged() static inherited() {}
    }
    @Injectable()
    class Shop extends Base {
      @Logged() field = () => 1;
      @Logged() get accessor() {
        return 1;
      }
      @Logged() static create() {}
    }
    const problems = await problemsOf({ providers: [Log, Shop] });
    expect(new Set(problems.map(({ code }) => code))).toEqual(new Set(['misplaced-annotation']));
    for (const place of ['Base.inherited', 'Shop.field', 'Shop.accessor', 'Shop.create'])
      expect(problems.map(({ message }) => message).join()).toContain(place);
  });
});

describe('the order of interceptors', () => {
  const [A, B, C] = ['A', 'B', 'C'].map((name) => tracer(name, Logged()));
  @Injectable()
  @Logged()
  class Shop {
    @Timed() buy() {}
  }
  const run = async (setup) => {
    (await boot(setup)).get(Shop).buy();
    return trace.splice(0).map((step) => step.split(':')[0]);
  };

  it('INT-06 leaves an interceptor off until something enables it', async () => {
    expect(await run({ providers: [A, Shop] })).toEqual([]);
    expect(await run({ providers: [A, Shop], descriptor: { interceptors: [A] } })).toEqual(['A']);
  });

  it('INT-07 goes by priority, wherever the binding stands, and by name at a tie', async () => {
    const providers = [tracer('Z', Logged(), Priority(200)), Time, tracer('First', Timed(), Priority(-1)), Log, Shop];
    expect(await run({ providers })).toEqual(['First', 'Log', 'Time', 'Z']);
  });

  it('INT-08 follows the list', async () => {
    expect(await run({ providers: [A, B, C, Shop], descriptor: { interceptors: ['C', 'A', 'B'] } })).toEqual([
      'C',
      'A',
      'B',
    ]);
  });

  it("INT-08 applies a module's list to that module's beans, whoever calls them", async () => {
    @Injectable()
    @Logged()
    class Visitor {
      constructor(private readonly shop: Shop) {}
      visit() {
        this.shop.buy();
      }
    }
    @Module({
      imports: [CdiModule.forFeature({ descriptor: { interceptors: [A] } })],
      providers: [A, Shop],
      exports: [Shop],
    })
    class ShopModule {}
    (await boot({ imports: [ShopModule], providers: [Visitor] })).get(Visitor).visit();
    expect(trace).toEqual(['A:buy']);
  });

  it("INT-09 runs priorities outside the root's list, and that outside the module's", async () => {
    @Module({ imports: [CdiModule.forFeature({ descriptor: { interceptors: [A] } })], providers: [A, Shop] })
    class ShopModule {}
    const providers = [B, tracer('Late', Logged(), Priority(9999))];
    expect(await run({ imports: [ShopModule], providers, descriptor: { interceptors: [B] } })).toEqual([
      'Late',
      'B',
      'A',
    ]);
  });

  it('INT-10 runs a listed interceptor once, in its listed place, whatever its priority', async () => {
    expect(await run({ providers: [Log, A, Shop], descriptor: { interceptors: [A, Log] } })).toEqual(['A', 'Log']);
  });
});

describe('a binding that nothing serves', () => {
  @Injectable()
  class Shop {
    @Cached({ region: 'us' }) buy() {}
    @Cached({ region: 'us' }) sell() {}
  }

  it('gets one warning, which lists the methods and the interceptor that is off', async () => {
    await boot({ providers: [tracer('Cache', Cached({ region: 'us' })), Shop] });
    expect(logged.warn).toEqual([
      expect.stringMatching(/unserved-binding.*Shop\.buy.*Shop\.sell.*<class>Cache<\/class>/s),
    ]);
  });

  it('stops a strict application, unless it is allowed in this environment', async () => {
    const allow = [{ code: 'unserved-binding', subject: 'Cached', environment: 'test' }];
    expect(await codesOf({ providers: [Shop], strict: true, allow, environment: 'production' })).toEqual([
      'unserved-binding',
    ]);
    await boot({ providers: [Shop], strict: true, allow, environment: 'test' });
    expect(logged.warn).toEqual([]);
  });

  it('is an error that mentions nonbinding when only the members differ, and can be allowed', async () => {
    const providers = [tracer('Cache', Cached({ region: 'eu' }), Priority(1)), Shop];
    expect(await problemsOf({ providers })).toEqual([
      { code: 'binding-mismatch', message: expect.stringContaining('nonbinding') },
    ]);
    (await boot({ providers, allow: [{ code: 'binding-mismatch', subject: 'Cached' }] })).get(Shop).buy();
    expect(trace).toEqual([]);
  });

  it('is not served by an interceptor that needs a second binding which the method lacks', async () => {
    await boot({ providers: [tracer('Both', Cached({ region: 'us' }), Logged(), Priority(1)), Shop] });
    expect(logged.warn).toEqual([expect.stringContaining('does not fit this method')]);
  });

  it('is not served by the interceptor of a binding that includes it', async () => {
    const Audited = defineInterceptorBinding('Audited', { includes: [Logged()] });
    @Injectable()
    class Ledger {
      @Audited() post() {}
    }
    await boot({ providers: [tracer('Audit', Audited(), Priority(1)), Ledger] });
    expect(warnings()).toEqual([expect.stringMatching(/unserved-binding.*@Logged/)]);
  });

  it('is refused on an interceptor that has no method or no binding', async () => {
    @Interceptor()
    @Logged()
    class Idle {}
    @Interceptor()
    class Unbound {
      @AroundInvoke() around(call: InvocationContext) {
        return call.proceed();
      }
    }
    expect(await codesOf({ providers: [Idle, Unbound] })).toEqual(['invalid-interceptor', 'invalid-interceptor']);
  });
});
