import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Implements, RequestScoped } from 'nestjs-cdi';
import { trace, traced, Traced } from '../../ecosystem/support.js';
import { expectFailure } from '../../problems/support.js';
import { boot, logged, problemsOf } from '../../support/boot.js';

@Traced()
abstract class Payments {
  abstract charge(): void;
}

@Injectable()
class CardPayments implements Payments {
  charge() {}
}

describe('an annotation on a token whose provider does not extend it', () => {
  it('is reported, with the class that needs it', () =>
    expectFailure(
      'token-binding',
      traced({ providers: [{ provide: Payments, useClass: CardPayments }], strict: true }),
    ));

  @Injectable()
  @Implements(Payments)
  class Declared extends CardPayments {}

  it.each([
    ['a factory', [{ provide: Payments, useFactory: () => new CardPayments() }]],
    ['a factory of a literal', [{ provide: Payments, useFactory: async () => ({ charge() {} }) }]],
    ['a value', [{ provide: Payments, useValue: new CardPayments() }]],
    ['a literal', [{ provide: Payments, useValue: { charge() {} } }]],
    ['a promised value', [{ provide: Payments, useValue: Promise.resolve(new CardPayments()) }]],
    ['an alias', [CardPayments, { provide: Payments, useExisting: CardPayments }]],
    ['@Implements()', [Declared]],
  ])('is reported for %s', async (_, providers) => {
    expect(await problemsOf(traced({ providers, strict: true }))).toEqual([
      { code: 'lost-binding', message: expect.stringContaining('@Traced()') },
    ]);
  });

  it('is reported when it stands on a method, or is a scope', async () => {
    @RequestScoped()
    abstract class Basket {
      @Traced() clear() {}
    }
    @Injectable()
    class ListBasket implements Basket {
      clear() {}
    }
    const problems = await problemsOf(traced({ providers: [{ provide: Basket, useClass: ListBasket }], strict: true }));
    expect(problems).toEqual([
      { code: 'lost-binding', message: expect.stringContaining('ListBasket.clear does not have @Traced()') },
      { code: 'inert-annotation', message: expect.stringContaining('ListBasket does not have @RequestScoped()') },
    ]);
  });

  it('is no problem when the class carries it too', async () => {
    @Injectable()
    class Own implements Payments {
      @Traced() charge() {}
    }
    const app = await boot(traced({ providers: [{ provide: Payments, useClass: Own }], strict: true }));
    app.get(Payments).charge();
    expect(trace).toEqual(['Own.charge']);
  });

  it("is no problem for a test's override, or a literal that mocks a service", async () => {
    @Injectable()
    @Traced()
    class Orders {
      place() {}
    }
    const customize = (builder) => builder.overrideProvider(Payments).useClass(CardPayments);
    await boot(traced({ providers: [{ provide: Orders, useValue: { place() {} } }], customize }));
    expect(logged.warn).toEqual([]);
  });
});
