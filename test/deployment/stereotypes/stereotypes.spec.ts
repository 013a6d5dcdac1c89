import { describe, expect, it } from '@jest/globals';
import { Controller, Injectable, SetMetadata, UseGuards } from '@nestjs/common';
import {
  Alternative,
  BeanManager,
  ContextNotActiveError,
  defineInterceptorBinding,
  defineQualifier,
  defineStereotype,
  Dependent,
  IfEnvironment,
  Named,
  Priority,
  Produces,
  RequestScoped,
  Reserve,
  Singleton,
  Typed,
} from 'nestjs-cdi';
import { Log, Logged, trace, tracer, warnings } from '../../interception/tracing.js';
import { boot, codesOf, problemsOf } from '../../support/boot.js';

const Fresh = defineStereotype('Fresh', [Dependent()]);
const Action = defineStereotype('Action', [RequestScoped()]);
const Service = defineStereotype('Service', [Logged()]);
const Mock = defineStereotype('Mock', [Alternative()]);

abstract class Payments {}
@Injectable()
class Card extends Payments {}

async function isDependent(type, ...providers) {
  const lookup = (await boot({ providers })).get(BeanManager).select(type);
  return lookup.get() !== lookup.get();
}

describe('a stereotype', () => {
  it('STE-01 reaches a class or a producer through any depth, beside others', async () => {
    const Outer = defineStereotype('Outer', [defineStereotype('Middle', [Fresh()])()]);
    @Outer()
    @Service()
    class Report {
      print() {}
    }
    @Injectable()
    class Dates {
      @Produces() @Outer() now(): Date {
        return new Date();
      }
    }
    expect([await isDependent(Report, Log, Report), await isDependent(Date, Dates)]).toEqual([true, true]);
    (await boot({ providers: [Log, Report] })).get(BeanManager).select(Report).get().print();
    expect(trace).toEqual(['Log:print']);
  });

  it('STE-02 gives the scope on which all that have one agree', async () => {
    const AlsoAction = defineStereotype('AlsoAction', [RequestScoped()]);
    @Action()
    @AlsoAction()
    @Service()
    class Checkout {
      run() {}
    }
    const checkout = (await boot({ providers: [Log, Checkout] })).get(Checkout);
    expect(() => checkout.run()).toThrow(ContextNotActiveError);
  });

  it("STE-03 yields to the bean's own scope, which settles a disagreement", async () => {
    @Fresh()
    @Action()
    @Singleton()
    class Checkout {}
    expect(await isDependent(Checkout, Checkout)).toBe(false);
  });

  it('STE-04 is refused when scopes disagree, even if one stereotype wraps the other', async () => {
    const Outer = defineStereotype('Outer', [Dependent(), Action()]);
    @Outer()
    class Checkout {}
    expect(await problemsOf({ providers: [Checkout] })).toEqual([
      { code: 'conflicting-annotations', message: expect.stringContaining('@Dependent() and @RequestScoped()') },
    ]);
  });

  it.each<[string, ClassDecorator[]]>([
    ['STE-05 two scopes', [Dependent(), RequestScoped()]],
    ['STE-05 a fixed name', [Named('same')]],
    ['STE-06 a qualifier', [defineQualifier('Fast')()]],
    ['STE-06 @Typed', [Typed()]],
  ])('%s is refused', async (_, includes) => {
    const Broken = defineStereotype('Broken', includes);
    @Broken()
    @Singleton()
    class Checkout {}
    expect(await codesOf({ providers: [Checkout] })).toEqual(['invalid-stereotype']);
  });

  it('STE-06 gives a default name, but no @Named qualifier', async () => {
    const Model = defineStereotype('Model', [Named()]);
    @Model()
    class Cart {}
    @Model()
    @Named('cart')
    class Basket {}
    const manager = (await boot({ providers: [Cart] })).get(BeanManager);
    expect(manager.select(Cart, Named('cart')).isUnsatisfied()).toBe(true);
    expect((await problemsOf({ providers: [Cart, Basket] }))[0].message).toMatch(/"cart".*Cart.*Basket/s);
  });

  it('STE-07 makes alternatives, which the descriptor selects by stereotype, and reserves', async () => {
    const Fallback = defineStereotype('Fallback', [Reserve()]);
    @Mock()
    class Fake extends Payments {}
    @Fallback()
    class Cash extends Payments {}
    const chosen = async (providers, descriptor = {}) =>
      (await boot({ providers, descriptor })).get(Payments).constructor;
    expect(await chosen([Card, Fake, Cash])).toBe(Card);
    expect(await chosen([Card, Fake, Cash], { alternativeStereotypes: [Mock] })).toBe(Fake);
    expect(await chosen([Fake, Cash])).toBe(Cash);
  });

  it('STE-08 enables and ranks by its priority, unless the bean has its own', async () => {
    const Preferred = defineStereotype('Preferred', [Mock(), Priority(10)]);
    @Preferred()
    @Priority(5)
    class Lower extends Payments {}
    @Preferred()
    class Higher extends Payments {}
    expect((await boot({ providers: [Card, Lower, Higher] })).get(Payments)).toBeInstanceOf(Higher);
  });

  it('STE-09 is refused when priorities disagree, unless the bean has its own', async () => {
    const Both = defineStereotype('Both', [Priority(1), defineStereotype('Inner', [Mock(), Priority(2)])()]);
    @Both()
    class Torn extends Payments {}
    @Both()
    @Priority(3)
    class Settled extends Payments {}
    expect(await codesOf({ providers: [Torn] })).toEqual(['conflicting-annotations']);
    expect((await boot({ providers: [Card, Settled] })).get(Payments)).toBeInstanceOf(Settled);
  });

  it('STE-10 binds the class, which may write another binding of that type in its place', async () => {
    const Role = defineInterceptorBinding<string>('Role');
    const Admin = defineStereotype('Admin', [Role('admin')]);
    @Admin()
    class Users {
      remove() {}
    }
    @Admin()
    @Role('owner')
    class Billing {
      close() {}
    }
    const app = await boot({
      providers: [...['admin', 'owner'].map((role) => tracer(role, Role(role), Priority(1))), Users, Billing],
    });
    app.get(Users).remove();
    app.get(Billing).close();
    expect(trace).toEqual(['admin:remove', 'owner:close']);
  });

  it('carries environment conditions', async () => {
    const Local = defineStereotype('Local', [IfEnvironment('development')]);
    @Local()
    class Cash extends Payments {}
    const isPresent = async (environment) =>
      (await boot({ providers: [Cash], environment })).get(BeanManager).select(Payments).isResolvable();
    expect([await isPresent('development'), await isPresent('production')]).toEqual([true, false]);
  });

  it('refuses a bean that lacks a required type', async () => {
    const Gateway = defineStereotype('Gateway', [], { requiredTypes: [Payments] });
    @Gateway()
    class Fits extends Payments {}
    @Gateway()
    class Stray {}
    expect(await problemsOf({ providers: [Fits, Stray] })).toEqual([
      { code: 'invalid-bean-type', message: expect.stringContaining('Stray is not a Payments') },
    ]);
  });
});

describe("a stereotype's ordinary decorators", () => {
  it('are applied to the class, once each however often they are included', () => {
    const guard = { canActivate: () => true };
    const Guarded = defineStereotype('Guarded', [UseGuards(guard)]);
    const Audited = defineStereotype('Audited', [Guarded(), SetMetadata('audited', true)]);
    const Api = defineStereotype('Api', [Controller('api'), Guarded(), Audited()]);
    @Api()
    class Orders {}
    expect(['path', 'audited', '__guards__'].map((key) => Reflect.getMetadata(key, Orders))).toEqual([
      'api',
      true,
      [guard],
    ]);
  });

  it('may replace the class', async () => {
    const Versioned = defineStereotype('Versioned', [
      Dependent(),
      (type: any): any =>
        class extends type {
          version = 2;
        },
    ]);
    @Versioned()
    class Report {}
    expect([await isDependent(Report, Report), new Report(), warnings()]).toEqual([true, { version: 2 }, []]);
  });

  it('are reported on a producer, where they can have no effect', async () => {
    const Tagged = defineStereotype('Tagged', [SetMetadata('tag', true)]);
    @Injectable()
    class Dates {
      @Produces(Date) @Tagged() now = new Date();
    }
    await boot({ providers: [Dates] });
    expect(warnings()).toEqual([
      expect.stringContaining('decorators in @Tagged have no effect on the producer Dates.now'),
    ]);
  });
});
