import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Any, BeanManager, Default, defineQualifier, InjectAll, Named, Produces, type Annotation } from 'nestjs-cdi';
import { boot, codesOf, problemsOf } from '../../support/boot.js';

abstract class Payments {}
const Fast = defineQualifier('Fast');
const Cheap = defineQualifier('Cheap');

function bean(name: string, ...qualifiers: Annotation[]) {
  @Injectable()
  class Bean extends Payments {}
  for (const qualify of qualifiers) qualify(Bean);
  return Object.defineProperty(Bean, 'name', { value: name });
}

/** The name of the bean that a constructor parameter with these qualifiers gets, or the problem's code. */
async function injected(beans, ...qualifiers: Annotation[]): Promise<string> {
  @Injectable()
  class Checkout {
    constructor(readonly payments: Payments) {}
  }
  for (const qualify of qualifiers) qualify(Checkout, undefined, 0);
  return boot({ providers: [...beans, Checkout] }).then(
    (app) => app.get(Checkout).payments.constructor.name,
    (error) => error.problems[0].code,
  );
}

describe('the built-in qualifiers', () => {
  it('QUA-01 @Any() matches every bean', async () => {
    @Injectable()
    class Menu {
      constructor(@InjectAll(Payments) @Any() readonly all: Payments[]) {}
    }
    const app = await boot({ providers: [bean('Plain'), bean('Card', Fast()), Menu] });
    expect(app.get(Menu).all).toHaveLength(2);
    expect(await injected([bean('Card', Fast())], Any())).toBe('Card');
  });

  it.each<[string, Annotation[], string]>([
    ['nothing', [], 'Card'],
    ['@Named and @Any', [Named('card'), Any()], 'Card'],
    ['another qualifier', [Fast()], 'unsatisfied-dependency'],
    ['another qualifier and @Default', [Fast(), Default()], 'Card'],
  ])('QUA-02 decides @Default for a bean that writes %s', async (_, written, outcome) => {
    expect(await injected([bean('Card', ...written)], Default())).toBe(outcome);
  });

  it('QUA-02 lets a qualified provider be found by its own token when nothing else matches', async () => {
    @Injectable()
    @Fast()
    class Card {}
    @Injectable()
    class Checkout {
      constructor(readonly card: Card) {}
    }
    expect((await boot({ providers: [Card, Checkout] })).get(Checkout).card).toBeInstanceOf(Card);
  });

  it('QUA-03 asks for @Default only at a point with no qualifier', async () => {
    const beans = [bean('Plain'), bean('Card', Fast(), Named('card'))];
    expect(await injected(beans)).toBe('Plain');
    expect(await injected(beans, Named('card'))).toBe('Card');
    expect(await injected(beans, Any())).toBe('ambiguous-dependency');
  });
});

describe('matching', () => {
  it('QUA-04 needs every qualifier of the point, and ignores the further ones of the bean', async () => {
    const [both, fast] = [bean('Both', Fast(), Cheap()), bean('OnlyFast', Fast())];
    expect(await injected([both, fast], Cheap())).toBe('Both');
    expect(await injected([both, fast], Fast(), Cheap())).toBe('Both');
    expect(await injected([fast], Fast(), Cheap())).toBe('unsatisfied-dependency');
  });

  it('QUA-05 compares members by value, after defaults and without the non-binding ones', async () => {
    const PayBy = defineQualifier<{ method: string; regions?: string[]; note?: string }>('PayBy', {
      nonbinding: ['note'],
      defaults: { regions: ['eu'] },
    });
    const beans = [
      bean('Europe', PayBy({ method: 'card', note: 'a' })),
      bean('America', PayBy({ method: 'card', regions: ['us'] })),
    ];
    expect(await injected(beans, PayBy({ note: 'b', regions: ['eu'], method: 'card' }))).toBe('Europe');
    expect(await injected(beans, PayBy({ method: 'card', regions: ['us'] }))).toBe('America');
    expect(await injected(beans, PayBy({ method: 'cash' }))).toBe('unsatisfied-dependency');
  });

  it('QUA-05 tells apart values that print alike, and qualifiers that share a name', async () => {
    const Key = defineQualifier<unknown>('Key');
    const values = [
      1,
      '1',
      1n,
      true,
      'true',
      null,
      Symbol('a'),
      Symbol('a'),
      { type: class A {} },
      { type: class A {} },
      new Date(1),
    ];
    const beans = values.map((value, index) => bean(`Bean${index}`, (Key as any)(value)));
    const manager = (await boot({ providers: beans })).get(BeanManager);
    expect(values.map((value) => manager.select(Payments, (Key as any)(value)).get().constructor)).toEqual(beans);
    expect(await injected([bean('Card', Fast())], defineQualifier('Fast')())).toBe('unsatisfied-dependency');
  });

  it('QUA-06 matches any one value of a repeatable qualifier', async () => {
    const Accepts = defineQualifier<string>('Accepts', { repeatable: true });
    const beans = [bean('Card', Accepts('eur'), Accepts('usd')), bean('Cheque', Accepts('usd'))];
    expect(await injected(beans, Accepts('eur'))).toBe('Card');
    expect(await injected(beans, Accepts('usd'))).toBe('ambiguous-dependency');
  });

  it('refuses a qualifier that is written twice and is not repeatable', async () => {
    expect(await problemsOf({ providers: [bean('Card', Fast(), Fast())] })).toEqual([
      { code: 'conflicting-annotations', message: expect.stringContaining('repeatable: true') },
    ]);
  });

  it('injects a qualified property without @Inject()', async () => {
    @Injectable()
    class Checkout {
      @Fast() payments: Payments;
    }
    const Card = bean('Card', Fast());
    expect((await boot({ providers: [bean('Plain'), Card, Checkout] })).get(Checkout).payments).toBeInstanceOf(Card);
  });

  it('refuses a qualifier where nothing is injected or provided', async () => {
    @Injectable()
    class Checkout {
      @Fast() pay(@Cheap() _payments: Payments) {}
    }
    expect(await codesOf({ providers: [Checkout] })).toEqual(['misplaced-annotation', 'misplaced-annotation']);
  });
});

describe('names', () => {
  it('QUA-07 qualifies a bean by its name, and gives none without @Named', async () => {
    expect(await injected([bean('Card', Named('visa')), bean('Cheque')], Named('visa'))).toBe('Card');
    expect(await injected([bean('Cheque')], Named('cheque'))).toBe('unsatisfied-dependency');
  });

  it('QUA-08 names a class by lowering its first letter only', async () => {
    expect(await injected([bean('URLPayments', Named())], Named('uRLPayments'))).toBe('URLPayments');
  });

  it('QUA-09 names a producer after its member, or after the property of a getter-style method', async () => {
    @Injectable()
    class Settings {
      @Produces(String) @Named() host = 'field';
      @Produces(String) @Named() getItems() {
        return 'getter';
      }
      @Produces(String) @Named() getaway() {
        return 'method';
      }
    }
    const manager = (await boot({ providers: [Settings] })).get(BeanManager);
    expect(['host', 'items', 'getaway'].map((name) => manager.select(String, Named(name)).get())).toEqual([
      'field',
      'getter',
      'method',
    ]);
  });

  it('QUA-10 asks for the name of the field', async () => {
    @Injectable()
    class Checkout {
      @Named() cheque: Payments;
    }
    const Cheque = bean('Cheque', Named());
    expect((await boot({ providers: [bean('Card', Named()), Cheque, Checkout] })).get(Checkout).cheque).toBeInstanceOf(
      Cheque,
    );
  });

  it('QUA-11 refuses @Named() without a name on a parameter', async () => {
    expect(await injected([bean('Payments', Named())], Named())).toBe('misplaced-annotation');
  });
});
