import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import {
  ApplicationScoped,
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineQualifier,
  Dependent,
  Disposes,
  InjectionPoint,
  Interceptor,
  InvocationContext,
  Named,
  Observes,
  PostConstruct,
  PreDestroy,
  Priority,
  Produces,
  RequestScoped,
  Singleton,
  Startup,
} from 'nestjs-cdi';
import { needs, PayBy, payments, Payments, refusal, trace, turn } from '../../deployment/resolution/fixtures.js';
import { boot, codesOf } from '../../support/boot.js';

class Cash extends Payments {}

function till(scope: MethodDecorator, make: () => unknown = () => new Cash()) {
  @Injectable()
  class Till {
    @Produces(Cash) @scope open() {
      return make();
    }
  }
  return Till;
}

describe('a producer', () => {
  it('PRO-01 is a bean of its own, which takes no qualifier or scope from its class', async () => {
    @Dependent()
    @PayBy('class')
    class Till {
      @Produces() open(): Cash {
        return new Cash();
      }
      @Produces() @PayBy('field') @Named() readonly float: Payments = { id: 'float' };
    }
    const beans = (await boot({ providers: [Till] })).get(BeanManager);
    expect(beans.select(Payments).get()).toBe(beans.select(Cash).get());
    expect(beans.select(Payments, PayBy('field'), Named('float')).get().id).toBe('float');
    expect(beans.select(Payments, PayBy('class')).isUnsatisfied()).toBe(true);
  });

  it.each([
    { scope: Singleton, made: 1 },
    { scope: ApplicationScoped, made: 1 },
    { scope: Dependent, made: 2 },
    { scope: RequestScoped, made: 3 },
  ])('PRO-02 runs $made times for two points and three requests when $scope.name', async ({ scope, made }) => {
    const consumers = [needs(Payments), needs(Cash)];
    const app = await boot({ providers: [till(scope()), ...consumers] });
    const use = () => consumers.map((consumer) => app.get(consumer).got.id);
    for (let request = 0; request < 3; request++)
      expect(await app.get(BeanManager).runInRequest(use)).toEqual(['Cash', 'Cash']);
    expect(trace).toHaveLength(made);
  });

  it('PRO-02 has its parameters injected, and a dependent field is read each time', async () => {
    @Injectable()
    class Labels {
      @Produces() @Dependent() count: number = 1;
      @Produces() label(@Inject('shop') shop: string, @PayBy('cheque') by: Payments): string {
        return `${shop} ${by.id}`;
      }
    }
    const app = await boot({
      providers: [Labels, payments('Cheque', PayBy('cheque')), { provide: 'shop', useValue: 'Acme' }],
    });
    expect([app.get(String), app.get(Number)]).toEqual(['Acme Cheque', 1]);
    app.get(Labels).count = 2;
    expect(app.get(Number)).toBe(2);
  });

  it("PRO-03 runs on its class's current instance, and a static one on none", async () => {
    @RequestScoped()
    class User {
      name = 'guest';
      @Produces() @Dependent() current(): string {
        return this.name;
      }
      @Produces() static limit(): number {
        return 5;
      }
      @Produces() static readonly open: boolean = false;
    }
    const app = await boot({ providers: [User] });
    const beans = app.get(BeanManager);
    const signedIn = () => ((app.get(User).name = 'ada'), app.get(String));
    expect([await beans.runInRequest(signedIn), await beans.runInRequest(() => app.get(String))]).toEqual([
      'ada',
      'guest',
    ]);
    expect([app.get(Number), app.get(Boolean)]).toEqual([5, false]);
  });

  it('PRO-04 may give null only when it is dependent', async () => {
    const consumer = needs(Cash);
    expect((await boot({ providers: [till(Dependent(), () => null), consumer] })).get(consumer).got).toBeNull();
    await expect(boot({ providers: [till(Singleton(), () => null)] })).rejects.toThrow('Till.open produced null');
    const app = await boot({ providers: [till(RequestScoped(), () => undefined)] });
    await expect(app.get(BeanManager).runInRequest(() => app.get(Cash).id)).rejects.toThrow('produced undefined');
  });

  it('PRO-05 makes an object that gets no injection, callbacks, hooks or observers', async () => {
    class Product {
      @Inject('shop') shop?: string;
      @PostConstruct() @PreDestroy() callback() {
        trace.push('callback');
      }
      onModuleInit() {
        trace.push('hook');
      }
      hear(@Observes() _: Startup) {
        trace.push('heard');
      }
    }
    const app = await boot({
      providers: [till(Singleton(), () => new Product()), { provide: 'shop', useValue: 'Acme' }],
    });
    expect(app.get(Cash)).toEqual(new Product());
    await app.close();
    expect(trace).toEqual([]);
  });

  it("PRO-05 has its own call intercepted by its binding, and its product by the product's", async () => {
    const Traced = defineInterceptorBinding('Traced');
    @Interceptor()
    @Traced()
    @Priority(1)
    class Tracer {
      @AroundInvoke() note(call: InvocationContext) {
        trace.push(String(call.methodName));
        return call.proceed();
      }
    }
    class Drawer {
      plain() {}
      @Traced() bound() {}
    }
    @Injectable()
    class Till {
      @Produces() @Traced() open(): Drawer {
        return new Drawer();
      }
    }
    const drawer = (await boot({ providers: [Tracer, Till] })).get(Drawer);
    drawer.plain();
    drawer.bound();
    expect(trace).toEqual(['open', 'bound']);
  });

  it('PRO-07 cannot also be injected, dispose or observe', async () => {
    @Injectable()
    class Injected {
      @Produces() @Inject('cash') readonly cash: Cash;
    }
    @Injectable()
    class Disposing {
      @Produces(Cash) open(@Disposes() _: Cash) {}
    }
    @Injectable()
    class Observing {
      @Produces(Cash) open(@Observes() _: Startup) {}
    }
    for (const provider of [Injected, Disposing, Observing])
      expect(await codesOf({ providers: [provider, { provide: 'cash', useValue: {} }] })).toEqual([
        'conflicting-annotations',
      ]);
  });

  it.each([Singleton, ApplicationScoped, Dependent])('is awaited before its consumers are built', async (scope) => {
    const consumer = needs(Payments);
    const app = await boot({ providers: [consumer, till(scope(), () => turn().then(() => new Cash()))] });
    expect(app.get(consumer).got.id).toBe('Cash');
  });

  it('has to name what its promise holds', async () => {
    @Injectable()
    class Till {
      @Produces() async open(): Promise<Cash> {
        return new Cash();
      }
    }
    expect(await refusal({ providers: [Till] })).toMatch(/^\[missing-type\].*Write @Produces\(TheType\)/);
  });

  it('may make a thenable, such as a query builder, which is not started', async () => {
    const builder = { then: () => trace.push('started') };
    const consumer = needs(Cash);
    const app = await boot({ providers: [till(Singleton(), () => builder), consumer] });
    expect(app.get(consumer).got).toBe(builder);
    expect(trace).toEqual([]);
  });
});

describe('InjectionPoint', () => {
  @Dependent()
  class Log {
    constructor(readonly point: InjectionPoint) {}
  }

  it('RES-09 tells a dependent bean where it is going, and is null where there is no such place', async () => {
    @Injectable()
    class Shop {
      @Inject() readonly property: Log;
      constructor(readonly parameter: Log) {}
    }
    const app = await boot({ providers: [Log, Shop] });
    const { property, parameter } = app.get(Shop);
    expect(property.point).toMatchObject({ type: Log, declaringClass: Shop, member: 'property' });
    expect(parameter.point).toMatchObject({ declaringClass: Shop, member: undefined, parameterIndex: 0 });
    expect(app.get(Log).point).toBeNull();
  });

  it("RES-09 gives a dependent producer the members of the point's qualifier", async () => {
    const Setting = defineQualifier<{ key: string }>('Setting', { nonbinding: ['key'] });
    @Injectable()
    class Settings {
      @Produces() @Dependent() @Setting({ key: '' }) read(point: InjectionPoint): string {
        return `value of ${point.qualifier(Setting)?.key}`;
      }
    }
    const consumer = needs(String, Setting({ key: 'port' }));
    expect((await boot({ providers: [Settings, consumer] })).get(consumer).got).toBe('value of port');
  });

  it('RES-10 is refused in a shared bean, a shared producer and a disposer', async () => {
    @Dependent()
    class Till {
      @Produces(Cash) open(_: InjectionPoint) {}
      close(@Disposes() _cash: Cash, _: InjectionPoint) {}
    }
    expect(await refusal({ providers: [needs(InjectionPoint), Till] })).toMatch(
      /^\[misplaced-annotation\] InjectionPoint .*Consumer, constructor.*of open\(\).*of close\(\)/,
    );
  });
});
