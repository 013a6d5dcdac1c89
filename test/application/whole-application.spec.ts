import { describe, expect, it } from '@jest/globals';
import { Controller, ForbiddenException, forwardRef, Get, Inject, Injectable, Scope } from '@nestjs/common';
import {
  Alternative,
  Any,
  ApplicationScoped,
  AroundInvoke,
  BeanManager,
  Decorator,
  defineInterceptorBinding,
  defineQualifier,
  defineStereotype,
  Delegate,
  Dependent,
  Disposes,
  Event,
  InjectAll,
  InjectionPoint,
  Instance,
  Interceptor,
  InvocationContext,
  Lookup,
  Observes,
  PostConstruct,
  PreDestroy,
  Produces,
  RequestScoped,
} from 'nestjs-cdi';
import { boot, closeAfterTest, compile, logged } from '../support/boot.js';

const Secure = defineInterceptorBinding<{ role?: string }>('Secure', { nonbinding: ['role'] });
const Updated = defineQualifier('Updated');
const Mock = defineStereotype('Mock', [Alternative()]);

describe('an application that uses everything at once', () => {
  const trace: string[] = [];
  class Order {}
  class Connection {}
  abstract class Payments {
    abstract pay(): string;
  }
  @Injectable()
  class Card extends Payments {
    constructor() {
      super();
      trace.push('card built');
    }
    pay() {
      return 'card';
    }
  }
  @Mock()
  class Fake extends Payments {
    pay() {
      return 'fake';
    }
  }
  @Decorator()
  class Loud {
    constructor(@Delegate() private readonly payments: Payments) {}
    pay() {
      return this.payments.pay().toUpperCase();
    }
  }
  @RequestScoped()
  class User {
    role = 'guest';
    @PreDestroy() leave() {
      trace.push(`${this.role} left`);
    }
  }
  @Interceptor()
  @Secure()
  class Security {
    constructor(private readonly user: User) {}
    @AroundInvoke() check(call: InvocationContext) {
      if (call.binding(Secure)?.role !== this.user.role) throw new ForbiddenException();
      return call.proceed();
    }
  }
  @Injectable()
  class Resources {
    @Produces(Connection) async open() {
      return new Connection();
    }
    close(@Disposes() _connection: Connection) {
      trace.push('connection closed');
    }
    @Produces() @Dependent() name(point: InjectionPoint): string {
      return point.declaringClass!.name;
    }
  }
  @Injectable()
  class Checkout {
    @Updated() private readonly updated: Event<Order>;
    constructor(
      private readonly payments: Payments,
      readonly connection: Connection,
      readonly name: string,
    ) {}
    @PostConstruct() async start() {
      trace.push('checkout ready');
    }
    @Secure({ role: 'admin' }) async run() {
      await this.updated.fire(new Order());
      return this.payments.pay();
    }
    viaSelf() {
      return this.run();
    }
  }
  @Injectable()
  class Mailer {
    mail(@Observes() @Updated() _order: Order, @Inject('from') from: string) {
      trace.push(`mail from ${from}`);
    }
  }
  const providers = [
    Card,
    Fake,
    Loud,
    User,
    Security,
    Resources,
    Checkout,
    Mailer,
    { provide: 'from', useValue: 'shop' },
  ];

  it('is wired by its descriptor', async () => {
    trace.length = 0;
    const app = await boot({
      providers,
      descriptor: { interceptors: ['Security'], decorators: [Loud], alternativeStereotypes: ['Mock'] },
    });
    const [checkout, beans] = [app.get(Checkout), app.get(BeanManager)];
    await expect(beans.runInRequest(() => checkout.viaSelf())).rejects.toThrow(ForbiddenException);
    const paid = await beans.runInRequest(() => {
      app.get(User).role = 'admin';
      return checkout.run();
    });
    expect(paid).toBe('FAKE');
    expect(checkout.name).toBe('Checkout');
    expect(checkout.connection).toBe(app.get(Connection));
    await app.close();
    expect(trace).toEqual(['checkout ready', 'guest left', 'mail from shop', 'admin left', 'connection closed']);
    expect([...logged.warn, ...logged.error]).toEqual([]);
  });

  it('runs beside one with another descriptor', async () => {
    const mocked = await boot({ providers, descriptor: { alternatives: [Fake] } });
    const real = await boot({ providers });
    expect([await mocked.get(Checkout).run(), await real.get(Checkout).run()]).toEqual(['fake', 'card']);
  });

  it('serves routes of an intercepted controller, of either Nest scope', async () => {
    @Interceptor()
    @Secure()
    class Stamp {
      @AroundInvoke() stamp(call: InvocationContext) {
        return `[${call.proceed()}]`;
      }
    }
    @Controller('a')
    @Secure()
    class Fixed {
      constructor(private readonly payments: Payments) {}
      @Get() get() {
        return this.payments.pay();
      }
    }
    @Controller({ path: 'b', scope: Scope.REQUEST })
    class PerRequest {
      @Get() @Secure() get() {
        return 'b';
      }
    }
    const module = await compile({
      providers: [Card, Stamp],
      controllers: [Fixed, PerRequest],
      descriptor: { interceptors: [Stamp] },
    });
    const app = closeAfterTest(module.createNestApplication());
    await app.listen(0, '127.0.0.1');
    const get = async (path) => (await fetch(`${await app.getUrl()}/${path}`)).text();
    expect([await get('a'), await get('b')]).toEqual(['[card]', '[b]']);
  });

  it('closes cycles, and collects and looks up beans', async () => {
    abstract class Left {}
    @Injectable()
    class Right {
      constructor(
        readonly left: Left,
        @InjectAll(Payments) readonly all: Payments[],
        @Lookup(Payments) @Any() readonly lookup: Instance<Payments>,
        @Inject(forwardRef(() => Third)) readonly third: unknown,
      ) {}
    }
    @ApplicationScoped()
    class TheLeft extends Left {
      constructor(readonly right: Right) {
        super();
      }
    }
    @Injectable()
    class Third {
      constructor(@Inject(forwardRef(() => Right)) readonly right: unknown) {}
    }
    const app = await boot({ providers: [Right, TheLeft, Third, Card] });
    const right = app.get(Right);
    expect(right.left).toBe(app.get(Left));
    expect(app.get(TheLeft).right).toBe(right);
    expect(right.third).toBe(app.get(Third));
    expect(right.all).toEqual([right.lookup.get()]);
  });
});
