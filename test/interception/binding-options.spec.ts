import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  defineInterceptorBinding,
  defineStereotype,
  Interceptor,
  InvocationContext,
  LifecycleContext,
  NoClassInterceptors,
  PostConstruct,
  Priority,
} from 'nestjs-cdi';
import { boot, codesOf } from '../support/boot.js';
import { Log, Logged, trace, tracer } from './tracing.js';

describe('a binding with selfCalls', () => {
  const Audited = defineInterceptorBinding('Audited', { selfCalls: true });
  const Audit = tracer('Audit', Audited(), Priority(1));

  @Injectable()
  @Audited()
  class Subscriber {
    constructor(@Inject('subscribers') subscribers: unknown[]) {
      subscribers.push(this);
    }
    afterInsert() {
      this.note();
      this.format();
    }
    note() {}
    @NoClassInterceptors() format() {}
  }

  it.each<[string, any]>([
    ['constructed', Subscriber],
    ['made by a factory', { provide: Subscriber, useFactory: (all) => new Subscriber(all), inject: ['subscribers'] }],
  ])('INT-23 covers a bean that hands out this, when %s, and runs once for each call', async (_, provider) => {
    const subscribers: Subscriber[] = [];
    const app = await boot({ providers: [Audit, provider, { provide: 'subscribers', useValue: subscribers }] });
    subscribers[0].afterInsert();
    app.get(Subscriber).note();
    expect(trace).toEqual(['Audit:afterInsert', 'Audit:note', 'Audit:note']);
  });

  it('does so from a stereotype, and brings the whole chain', async () => {
    const Listener = defineStereotype('Listener', [Audited(), Logged()]);
    @Listener()
    class Till {
      open() {
        this.count();
      }
      count() {}
    }
    (await boot({ providers: [Audit, Log, Till] })).get(Till).open();
    expect(trace).toEqual(['Audit:open', 'Log:open', 'Audit:count', 'Log:count']);
  });

  it('is refused on a frozen value, which cannot be changed to intercept them', async () => {
    const useValue = Object.freeze(new Subscriber([]));
    expect(await codesOf({ providers: [Audit, { provide: Subscriber, useValue }] })).toEqual(['unmanageable-instance']);
  });
});

describe('a repeatable binding', () => {
  const Needs = defineInterceptorBinding<{ role?: string }>('Needs', { repeatable: true, nonbinding: true });
  @Interceptor()
  @Needs()
  @Priority(1)
  class Roles {
    @AroundInvoke() around(call: InvocationContext) {
      return call.bindings
        .filter(({ annotationType }) => annotationType === Needs)
        .map(({ members }: any) => members.role);
    }
  }

  it("gives its interceptor every use, and a method's replace its class's", async () => {
    @Injectable()
    @Needs({ role: 'staff' })
    @Needs({ role: 'verified' })
    class Orders {
      list() {}
      @Needs({ role: 'admin' }) @Needs({ role: 'auditor' }) purge() {}
    }
    @Injectable()
    class Refunds extends Orders {}
    const app = await boot({ providers: [Roles, Orders, Refunds], strict: true });
    expect([app.get(Orders).list(), app.get(Orders).purge(), app.get(Refunds).list()]).toEqual([
      ['staff', 'verified'],
      ['admin', 'auditor'],
      ['staff', 'verified'],
    ]);
  });

  it('adds up from stereotypes, each set of members once', async () => {
    const Staff = defineStereotype('Staff', [Needs({ role: 'staff' }), Needs({ role: 'verified' })]);
    const Audit = defineStereotype('Audit', [Needs({ role: 'auditor' }), Needs({ role: 'verified' })]);
    @Staff()
    @Audit()
    class Books {
      read() {}
    }
    const books = (await boot({ providers: [Roles, Books], strict: true })).get(Books);
    expect(books.read()).toEqual(['staff', 'verified', 'auditor']);
  });

  it('makes binding() throw rather than pick one of several', async () => {
    @Interceptor()
    @Needs()
    @Priority(1)
    class FirstOnly {
      @AroundInvoke() around(call: InvocationContext) {
        return call.binding(Needs)?.role;
      }
    }
    @Injectable()
    class Orders {
      @Needs({ role: 'staff' }) list() {}
      @Needs({ role: 'staff' }) @Needs({ role: 'admin' }) purge() {}
    }
    const orders = (await boot({ providers: [FirstOnly, Orders] })).get(Orders);
    expect(orders.list()).toBe('staff');
    expect(() => orders.purge()).toThrow('binding(Needs) cannot choose among @Needs({ role: "staff" })');
  });

  it('runs the interceptor of each use, and stops start-up if one has none', async () => {
    const Sent = defineInterceptorBinding<string>('Sent', { repeatable: true });
    const [Mail, Sms] = ['mail', 'sms'].map((by, index) => tracer(by, Sent(by), Priority(index)));
    @Injectable()
    class Alerts {
      @Sent('mail') @Sent('sms') raise() {}
    }
    (await boot({ providers: [Mail, Sms, Alerts] })).get(Alerts).raise();
    expect(trace).toEqual(['mail:raise', 'sms:raise']);
    expect(await codesOf({ providers: [Mail, Alerts] })).toEqual(['binding-mismatch']);
  });

  it('is the only kind that can stand twice', async () => {
    @Injectable()
    class Orders {
      @Logged() @Logged() list() {}
    }
    expect(await codesOf({ providers: [Log, Orders] })).toEqual(['conflicting-annotations']);
  });
});

it("INT-17 gives a lifecycle interceptor all of the class's bindings", async () => {
  const Tagged = defineInterceptorBinding<string>('Tagged');
  @Interceptor()
  @Logged()
  @Priority(1)
  class Announces {
    @PostConstruct() created(context: LifecycleContext) {
      trace.push(...context.bindings.map(({ annotationType }) => annotationType.name));
      return context.proceed();
    }
  }
  @Injectable()
  @Logged()
  @Tagged('till')
  class Till {}
  await boot({ providers: [Announces, Till] });
  expect(trace).toEqual(['Logged', 'Tagged']);
});

it("blames a class for its own function fields, but not for a library's, or for options that it passes on", async () => {
  class Client {
    declare _retry;
    declare onError;
    constructor(options) {
      this._retry = () => 1;
      this.onError = options.onError;
    }
  }
  @Injectable()
  @Logged()
  class Payments extends Client {
    _refund = () => 2;
    constructor() {
      super({ onError: () => 3 });
    }
    pay() {}
  }
  const setup = { providers: [Log, Payments], strict: true };
  expect(await codesOf(setup)).toEqual(['inert-annotation']);
  await boot({ ...setup, allow: [{ code: 'inert-annotation', subject: 'Payments._refund' }] });
});
