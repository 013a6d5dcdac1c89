import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Alternative,
  Any,
  BeanManager,
  Default,
  Named,
  Observes,
  Produces,
  Specializes,
  Startup,
  Typed,
} from 'nestjs-cdi';
import { ids, moduleOf, needs, PayBy, payments, Payments, refusal, subclass, trace } from '../resolution/fixtures.js';
import { boot } from '../../support/boot.js';

const Card = payments('Card');
const specializer = (parent, name: string, ...marks) => subclass(parent, name, Specializes(), ...marks);

describe('a specializing class', () => {
  it('ALT-13 replaces its parent everywhere, with no export, down a chain', async () => {
    @Injectable()
    class Original extends Payments {
      hear(@Observes() _: Startup) {
        trace.push(`${this.id} heard`);
      }
      @Produces() fee(): number {
        return trace.push('produced');
      }
    }
    const Better = specializer(Original, 'Better');
    const consumers = [needs(Payments), needs(Original), needs(Better)];
    const app = await boot({
      imports: [moduleOf('Shop', { providers: [Original, ...consumers] })],
      providers: [specializer(Better, 'Best'), Better],
    });
    expect(consumers.map((consumer) => app.get(consumer).got.id)).toEqual(['Best', 'Best', 'Best']);
    expect(trace).toEqual(['Best', 'Best heard']);
  });

  it("takes over its parent's custom token and aliases", async () => {
    const consumers = [needs('card'), needs('alias')];
    const providers = [{ provide: 'card', useClass: Card }, { provide: 'alias', useExisting: 'card' }, ...consumers];
    const app = await boot({ providers: [...providers, specializer(Card, 'Better')] });
    const found = [app.get('card'), app.get('alias'), ...consumers.map((consumer) => app.get(consumer).got)];
    expect(ids(found)).toEqual(Array(4).fill('Better'));
  });

  it("ALT-14 has its parent's qualifiers and name, and @Default only if either has it", async () => {
    const Cheque = payments('Cheque', PayBy('cheque'), Named());
    const answersTo = async (...providers) => {
      const beans = (await boot({ providers })).get(BeanManager);
      return [PayBy('cheque'), Named('cheque'), Default()].map((one) => beans.select(Payments, one).isResolvable());
    };
    expect(await answersTo(Cheque, specializer(Cheque, 'Better'))).toEqual([true, true, false]);
    expect(await answersTo(Cheque, specializer(Cheque, 'Better', Default()))).toEqual([true, true, true]);
    expect(await answersTo(Card, specializer(Card, 'Better', PayBy('cheque')))).toEqual([true, false, true]);
  });

  it('ALT-15 that is an alternative does nothing until selected, and then disables its parent everywhere', async () => {
    const Fake = specializer(Card, 'Fake', Alternative());
    const consumer = needs(Card);
    expect((await boot({ providers: [Card, Fake, consumer] })).get(consumer).got.id).toBe('Card');
    const Shop = moduleOf('Shop', { providers: [Fake] }, { descriptor: { alternatives: [Fake] } });
    expect(await refusal({ imports: [Shop], providers: [Card, consumer] })).toMatch(
      /^\[unsatisfied-dependency\].*Card is specialized by Fake.*Fake is an alternative that is enabled only for Shop/,
    );
  });

  it('ALT-17 needs a bean as its immediate parent', async () => {
    const providers = [Card, specializer(subclass(Card, 'Between'), 'Better')];
    expect(await refusal({ providers })).toContain('Better has @Specializes(), but its parent class is not a bean');
  });

  it("ALT-18 cannot drop one of its parent's types, or rename it", async () => {
    expect(await refusal({ providers: [Card, specializer(Card, 'Narrow', Typed(Card))] })).toContain(
      'it lacks types of Card: Payments',
    );
    const Cash = payments('Cash', Named());
    expect(await refusal({ providers: [Cash, specializer(Cash, 'Renamed', Named())] })).toContain(
      'it must take "cash" from Cash',
    );
  });

  it('ALT-19 cannot share its parent with another enabled one', async () => {
    const One = specializer(Card, 'One');
    expect(await refusal({ providers: [Card, One, specializer(Card, 'Two')] })).toContain(
      '[invalid-specialization] Both One and Two specialize Card.',
    );
    expect((await boot({ providers: [Card, One, specializer(Card, 'Off', Alternative())] })).get(Card).id).toBe('One');
  });
});

describe('a specializing producer', () => {
  @Injectable()
  class Till {
    @Produces() @PayBy('cash') @Named('drawer') open(): Payments {
      return new Card();
    }
  }

  it('ALT-16 replaces the producer that it overrides, and takes its qualifiers and name', async () => {
    @Injectable()
    class BetterTill extends Till {
      @Produces() @Specializes() open(): Payments {
        return { id: 'better' };
      }
    }
    const beans = (await boot({ providers: [Till, BetterTill] })).get(BeanManager);
    for (const qualifier of [PayBy('cash'), Named('drawer'), Any()])
      expect(ids(beans.select(Payments, qualifier))).toEqual(['better']);
    expect(trace).toEqual([]);
  });

  it('ALT-17 must be an instance method that overrides a producer', async () => {
    @Injectable()
    class OddTill extends Till {
      @Produces() @Specializes() other(): Payments {
        return new Card();
      }
      @Produces() @Specializes() static open(): Payments {
        return new Card();
      }
    }
    const message = await refusal({ providers: [Till, OddTill] });
    expect(message).toContain('OddTill.other has @Specializes(), but it overrides no producer');
    expect(message).toContain('OddTill.open has @Specializes(), but only an instance method');
  });
});
