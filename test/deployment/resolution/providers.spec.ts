import { describe, expect, it } from '@jest/globals';
import { Injectable, Scope, type Provider } from '@nestjs/common';
import { BeanManager, Default, Dependent, InjectAll, Priority, Produces, Reserve } from 'nestjs-cdi';
import { boot } from '../../support/boot.js';
import { ids, Mock, moduleOf, needs, PayBy, payments, Payments, subclass, trace } from './fixtures.js';

const Card = payments('Card');
const Fake = payments('Fake', Mock(), Priority(1));
const [one, all] = [needs(Payments), needs(Array, InjectAll(Payments))];

describe("Nest's provider forms", () => {
  const forms: [string, () => Provider[]][] = [
    ['useClass under a string', () => [{ provide: 'card', useClass: Card }]],
    ['useClass under the abstract type', () => [{ provide: Payments, useClass: Card }]],
    ['useValue under a string', () => [{ provide: 'card', useValue: new Card() }]],
    ['a plain useValue', () => [{ provide: Card, useValue: { id: 'Card' } }]],
    ['useFactory', () => [{ provide: Card, useFactory: () => new Card() }]],
    ['an asynchronous useFactory', () => [{ provide: Card, useFactory: async () => new Card() }]],
    ['useExisting', () => [Card, { provide: Payments, useExisting: Card }]],
    [
      'a chain of useExisting',
      () => [{ provide: Payments, useExisting: 'a' }, { provide: 'a', useExisting: Card }, Card],
    ],
    ['a factory that hands on a bean', () => [Card, { provide: Payments, useFactory: (card) => card, inject: [Card] }]],
    ['one value under two tokens', (useValue = new Card()) => ['a', 'b'].map((provide) => ({ provide, useValue }))],
  ];

  it.each(forms)('%s is a bean, counted once', async (_, providers) => {
    const app = await boot({ providers: [...providers(), one, all] });
    expect(app.get(one).got.id).toBe('Card');
    expect(app.get(all).got).toHaveLength(1);
    expect(app.get(all).got[0]).toBe(app.get(one).got);
    expect(ids(app.get(BeanManager).select(Payments))).toEqual(['Card']);
  });

  it.each(forms)('%s gives way to an alternative', async (_, providers) => {
    const app = await boot({ providers: [...providers(), Fake, one] });
    expect([app.get(one).got.id, app.get(Payments).id]).toEqual(['Fake', 'Fake']);
  });

  it("resolves a factory's inject list like any other point", async () => {
    const inject = [Payments, { token: Payments, optional: true }, { token: 'none', optional: true }];
    const factory = { provide: 'made', useFactory: (...args) => args.map((arg) => arg?.id), inject };
    expect((await boot({ providers: [Card, Fake, factory] })).get('made')).toEqual(['Fake', 'Fake', undefined]);
    expect((await boot({ providers: [Card, factory] })).get('made')).toEqual(['Card', undefined, undefined]);
  });

  it('resolves useExisting by type, and through alternatives', async () => {
    const consumer = needs('alias');
    const providers = [Card, { provide: 'alias', useExisting: Payments }, consumer];
    const [real, mocked] = [await boot({ providers }), await boot({ providers: [...providers, Fake] })];
    expect([real.get(consumer).got.id, real.get('alias').id]).toEqual(['Card', 'Card']);
    expect([mocked.get(consumer).got.id, mocked.get('alias').id]).toEqual(['Fake', 'Fake']);
  });

  it.each([
    ['transient', Injectable({ scope: Scope.TRANSIENT })],
    ['dependent', Dependent()],
  ])('gives each consumer its own %s bean when found by type', async (_, scope) => {
    const other = needs(Payments);
    const app = await boot({ providers: [payments('Cash', scope), one, other] });
    expect(app.get(one).got).not.toBe(app.get(other).got);
    expect(trace).toEqual(['Cash', 'Cash']);
  });

  it("spreads Nest's request scope to a consumer that finds the provider by type", async () => {
    const app = await boot({ providers: [payments('Cash', Injectable({ scope: Scope.REQUEST })), one] });
    const [first, second] = [await app.resolve(one), await app.resolve(one)];
    expect(first.got.id).toBe('Cash');
    expect(first.got).not.toBe(second.got);
  });
});

describe('@InjectAll()', () => {
  const Cheque = payments('Cheque', PayBy('cheque'));

  it('gives every enabled, visible match, whatever its qualifiers, and hides none', async () => {
    const app = await boot({
      imports: [moduleOf('Hidden', { providers: [payments('Private')] })],
      providers: [
        all,
        Card,
        subclass(Card, 'Premium'),
        Cheque,
        payments('Off', Mock()),
        Fake,
        payments('Spare', Reserve()),
      ],
    });
    expect(ids(app.get(all).got)).toEqual(['Fake', 'Card', 'Premium', 'Cheque', 'Spare']);
  });

  it('orders by ascending priority, 2500 when absent, and then by registration', async () => {
    const ranked = [2501, 2500, 2499].map((priority) => payments(`P${priority}`, Priority(priority)));
    const app = await boot({ providers: [Card, ...ranked, Cheque, all] });
    expect(ids(app.get(all).got)).toEqual(['P2499', 'Card', 'P2500', 'Cheque', 'P2501']);
  });

  it('narrows by the qualifiers that are written, and may be empty', async () => {
    @Injectable()
    class Lists {
      @InjectAll(Payments) @PayBy('cheque') readonly cheques: Payments[];
      @InjectAll(Payments) @Default() readonly defaults: Payments[];
      @InjectAll(Payments) @PayBy('gold') readonly none: Payments[];
    }
    const { cheques, defaults, none } = (await boot({ providers: [Card, Cheque, Lists] })).get(Lists);
    expect([cheques, defaults, none].map(ids)).toEqual([['Cheque'], ['Card'], []]);
  });

  it("collects one token's providers from several modules", async () => {
    const contributor = (useValue) =>
      moduleOf('Part', { providers: [{ provide: 'rule', useValue }], exports: ['rule'] });
    const rules = needs(Array, InjectAll('rule'));
    const app = await boot({ imports: [contributor('a'), contributor('b')], providers: [rules] });
    expect(app.get(rules).got).toEqual(['a', 'b']);
  });

  it('lets a composite collect the others of its own type, as a class or as a producer', async () => {
    @Injectable()
    class Composite extends Payments {
      @InjectAll(Payments) readonly parts: Payments[];
    }
    @Injectable()
    class Composer {
      @Produces() compose(@InjectAll(Payments) parts: Payments[]): Payments {
        return { id: ids(parts).join('+') };
      }
    }
    expect(ids((await boot({ providers: [Cheque, Composite] })).get(Composite).parts)).toEqual(['Cheque']);
    expect((await boot({ providers: [Cheque, Composer] })).get(Payments).id).toBe('Cheque');
  });
});
