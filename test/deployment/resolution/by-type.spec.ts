import { describe, expect, it } from '@jest/globals';
import { Controller, Global, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import {
  AmbiguousResolutionError,
  Any,
  AroundInvoke,
  Decorator,
  defineInterceptorBinding,
  defineType,
  Delegate,
  Dependent,
  Disposes,
  Implements,
  Interceptor,
  InvocationContext,
  Named,
  Observes,
  Priority,
  Produces,
  Typed,
} from 'nestjs-cdi';
import { boot, codesOf } from '../../support/boot.js';
import { Mock, moduleOf, needs, PayBy, payments, Payments, refusal, subclass } from './fixtures.js';

const Refunds = defineType<Payments>('Refunds');
const Card = payments('Card');

describe('bean types', () => {
  it('RES-01 a bean is injectable as its class, each ancestor, each implemented type and Object', async () => {
    abstract class Ledger {}
    abstract class Journal extends Ledger {}
    abstract class Online extends Payments {}
    const Visa = subclass(Online, 'Visa', Implements(Refunds, Journal, 'visa'), Named());
    const consumers = [Visa, Online, Payments, Refunds, Journal, Ledger, 'visa'].map((type) => needs(type));
    consumers.push(needs(Object, Named('visa')));
    const app = await boot({ providers: [...consumers, Visa] });
    for (const consumer of consumers) expect(app.get(consumer).got).toBe(app.get(Visa));
  });

  it('injects properties and controllers by type', async () => {
    @Controller()
    class Shop {
      @Inject() readonly plain: Payments;
      @PayBy('cheque') readonly qualified: Payments;
    }
    const app = await boot({ controllers: [Shop], providers: [Card, payments('Cheque', PayBy('cheque'))] });
    expect(app.get(Shop)).toMatchObject({ plain: { id: 'Card' }, qualified: { id: 'Cheque' } });
  });

  it('RES-02 @Typed hides a bean from the types that it does not list', async () => {
    const Refunder = payments('Refunder', Implements(Refunds), Typed(Refunds));
    const [paying, refunding] = [needs(Payments), needs(Refunds)];
    const app = await boot({ providers: [Card, Refunder, paying, refunding] });
    expect([app.get(paying).got.id, app.get(refunding).got.id]).toEqual(['Card', 'Refunder']);
    expect(await refusal({ providers: [Refunder, needs(Refunder)] })).toContain('Refunder has @Typed(Refunds)');
  });

  it('RES-02 @Typed narrows a producer', async () => {
    class Cash extends Payments {}
    @Injectable()
    class Till {
      @Produces() @Typed(Cash) cash(): Cash {
        return new Cash();
      }
    }
    const app = await boot({ providers: [Card, Till] });
    expect([app.get(Payments).id, app.get(Cash).id]).toEqual(['Card', 'Cash']);
  });

  it('RES-03 @Typed cannot add a type', async () => {
    expect(await refusal({ providers: [payments('Odd', Typed(Refunds))] })).toContain(
      '[invalid-bean-type] @Typed on Odd lists Refunds',
    );
  });
});

describe('Nest first', () => {
  const Premium = subclass(Card, 'Premium');

  it('gives the provider of the token, not its subclasses', async () => {
    const consumer = needs(Card);
    const app = await boot({ providers: [Premium, Card, consumer] });
    expect([app.get(consumer).got.id, app.get(Card).id]).toEqual(['Card', 'Card']);
  });

  it('keeps an explicit binding of an abstract class', async () => {
    const consumer = needs(Payments);
    const app = await boot({ providers: [Card, { provide: Payments, useClass: payments('Cash') }, consumer] });
    expect(app.get(consumer).got.id).toBe('Cash');
  });

  it('resolves by type when Nest cannot see the provider of the token', async () => {
    const consumer = needs(Card);
    const app = await boot({ imports: [moduleOf('Hidden', { providers: [Card] })], providers: [Premium, consumer] });
    expect(app.get(consumer).got.id).toBe('Premium');
  });

  it('finds a qualified provider by its own token only when nothing else matches', async () => {
    const Cheque = payments('Cheque', PayBy('cheque'));
    const consumer = needs(Cheque);
    expect((await boot({ providers: [Cheque, consumer] })).get(consumer).got.id).toBe('Cheque');
    const app = await boot({ providers: [Cheque, subclass(Cheque, 'Plain'), consumer] });
    expect(app.get(consumer).got.id).toBe('Plain');
    expect(await refusal({ providers: [Cheque, needs(Payments)] })).toContain('Cheque has @PayBy("cheque")');
  });
});

describe('visibility', () => {
  const consumer = needs(Payments);
  const Cards = moduleOf('Cards', { providers: [Card], exports: [Card] });

  it('RES-04 a point sees imported, re-exported and global exports', async () => {
    @Global()
    @Module({ providers: [Card], exports: [Card] })
    class Everywhere {}
    const Relay = moduleOf('Relay', { imports: [Cards], exports: [Cards] });
    for (const imports of [
      [moduleOf('Shop', { imports: [Cards], providers: [consumer] })],
      [moduleOf('Shop', { imports: [Relay], providers: [consumer] })],
      [moduleOf('Shop', { providers: [consumer] }), Everywhere],
    ])
      expect((await boot({ imports })).get(consumer).got.id).toBe('Card');
  });

  it('RES-04 what a module cannot see is no candidate, and the error says what to add', async () => {
    const Hidden = moduleOf('Hidden', { providers: [payments('Cash')] });
    expect((await boot({ imports: [Hidden, Cards], providers: [consumer] })).get(consumer).got.id).toBe('Card');
    expect(await refusal({ imports: [Hidden], providers: [consumer] })).toContain('Add Cash to the exports of Hidden.');
    expect(await refusal({ imports: [Cards, moduleOf('Shop', { providers: [consumer] })] })).toContain(
      'Add Cards to the imports of Shop.',
    );
  });

  it('RES-04 an exported class exports its producers', async () => {
    @Injectable()
    class Till {
      @Produces() cash(): Payments {
        return new Card();
      }
    }
    const tills = (exports) => ({
      imports: [moduleOf('Tills', { providers: [Till], exports })],
      providers: [consumer],
    });
    expect((await boot(tills([Till]))).get(consumer).got.id).toBe('Card');
    expect(await refusal(tills([]))).toContain('Add Till to the exports of Tills.');
  });

  it('takes the nearest copy of a class that two modules provide', async () => {
    const Shop = moduleOf('Shop', { imports: [Cards], providers: [Card, consumer] });
    const app = await boot({ imports: [Cards, Shop] });
    expect(app.get(consumer).got).toBe(app.select(Shop).get(Card, { strict: true }));
  });

  it('RES-04 interceptors and decorators are never candidates', async () => {
    @Interceptor()
    @(defineInterceptorBinding('Timed')())
    @Priority(1)
    class Timer extends Payments {
      @AroundInvoke() time(call: InvocationContext) {
        return call.proceed();
      }
    }
    @Decorator()
    @Priority(1)
    class Loud extends Payments {
      @Delegate() readonly inner: Payments;
    }
    const message = await refusal({ providers: [Timer, Loud, consumer] });
    expect(message).toContain('Timer is a CDI interceptor, which is never a candidate');
    expect(message).toContain('Loud is a CDI decorator, which is never a candidate');
  });
});

describe('start-up checks', () => {
  it('RES-05 an unsatisfied point stops start-up, even on a bean that is never built', async () => {
    class Order {}
    @Dependent()
    class Unused {
      constructor(readonly payments: Payments) {}
      @Produces() order(_payments: Payments): Order {
        return new Order();
      }
      drop(@Disposes() _order: Order, _payments: Payments) {}
      hear(@Observes() _order: Order, _payments: Payments) {}
    }
    const message = await refusal({ providers: [Unused] });
    expect(message).toMatch(/^\[unsatisfied-dependency\] No bean provides Payments\.[^\n]*$/);
    for (const place of ['constructor parameter 0', '0 of order()', '1 of drop()', '1 of hear()'])
      expect(message).toContain(place);
  });

  it('RES-05 the points of a disabled alternative go unchecked', async () => {
    const Fake = payments('Fake', Mock());
    Inject('fake settings')(Fake, undefined, 0);
    expect((await boot({ providers: [Card, Fake] })).get(Payments).id).toBe('Card');
    expect(await refusal({ providers: [Card, Fake], descriptor: { alternatives: [Fake] } })).toContain(
      'No bean provides "fake settings"',
    );
  });

  it('RES-06 two candidates are ambiguous, and the error lists them', async () => {
    expect(await refusal({ providers: [Card, payments('Cash'), needs(Payments)] })).toMatch(
      /^\[ambiguous-dependency\].*Consumer, constructor parameter 0.*Card.*Cash/,
    );
    const providers = [Card, payments('Cheque', PayBy('cheque')), needs(Payments, Any())];
    expect(await codesOf({ providers })).toEqual(['ambiguous-dependency']);
  });

  it('RES-07 a name is ambiguous only where one module sees two beans with it, and no tie-break helps', async () => {
    const [One, Two] = [payments('One', Named('pay')), payments('Two', Named('pay'))];
    expect(await codesOf({ providers: [One, Two] })).toEqual(['ambiguous-name']);
    const consumer = needs(Object, Named('pay'));
    const apart = await boot({ imports: [moduleOf('Other', { providers: [Two] })], providers: [One, consumer] });
    const replaced = await boot({ providers: [One, payments('Fake', Named('pay'), Mock(), Priority(1)), consumer] });
    expect([apart.get(consumer).got.id, replaced.get(consumer).got.id]).toEqual(['One', 'Fake']);
  });

  it('suggests @InjectAll() for a bare array', async () => {
    expect(await refusal({ providers: [Card, needs(Array)] })).toContain('Write @InjectAll(TheType)');
  });
});

describe('app.get() and ModuleRef', () => {
  it('give what an unqualified point would get', async () => {
    const Fake = subclass(Card, 'Fake', Mock(), Implements(Refunds));
    const consumer = needs(ModuleRef);
    const app = await boot({ providers: [Card, Fake, consumer], descriptor: { alternatives: [Fake] } });
    const ref: ModuleRef = app.get(consumer).got;
    for (const type of [Payments, Card, Refunds]) {
      const found = [app.get(type), ref.get(type), ref.get(type, { strict: false }), await ref.resolve(type)];
      for (const bean of found) expect(bean).toBe(app.get(Fake));
    }
  });

  it("use the module's own selection when strict", async () => {
    const Fake = payments('Fake', Mock());
    const consumer = needs(ModuleRef);
    const Shop = moduleOf('Shop', { providers: [Card, Fake, consumer] }, { descriptor: { alternatives: [Fake] } });
    const app = await boot({ imports: [Shop] });
    expect([app.get(consumer).got.get(Payments).id, app.get(Payments).id]).toEqual(['Fake', 'Card']);
  });

  it("refuse an ambiguous type, and keep Nest's error for an unknown one", async () => {
    const app = await boot({ providers: [Card, payments('Cash')] });
    expect(() => app.get(Payments)).toThrow(AmbiguousResolutionError);
    expect(() => app.get(Refunds)).toThrow('Nest could not find Refunds');
  });

  it('resolve a transient provider by type, anew each time', async () => {
    const app = await boot({ providers: [payments('Cash', Injectable({ scope: Scope.TRANSIENT }))] });
    const [first, second] = [await app.resolve(Payments), await app.resolve(Payments)];
    expect(first.id).toBe('Cash');
    expect(first).not.toBe(second);
  });

  it('create a class whose points are resolved by type', async () => {
    const consumer = needs(ModuleRef);
    const ref: ModuleRef = (await boot({ providers: [Card, consumer] })).get(consumer).got;
    expect((await ref.create(needs(Payments))).got.id).toBe('Card');
  });
});
