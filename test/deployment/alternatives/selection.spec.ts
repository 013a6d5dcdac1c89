import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import {
  Alternative,
  Any,
  BeanManager,
  defineStereotype,
  IfEnvironment,
  Named,
  Observes,
  Priority,
  Produces,
  Reserve,
  Startup,
  UnlessEnvironment,
} from 'nestjs-cdi';
import { ids, Mock, moduleOf, needs, PayBy, payments, Payments, refusal, trace } from '../resolution/fixtures.js';
import { boot, codesOf, type Setup } from '../../support/boot.js';

const Card = payments('Card');
const Fake = payments('Fake', Mock());
const consumer = needs(Payments);
const ranked = (priority: number, kind = Alternative) => payments(`P${priority}`, kind(), Priority(priority));

async function winner({ providers = [], ...setup }: Setup): Promise<string> {
  return (await boot({ ...setup, providers: [...providers, consumer] })).get(consumer).got.id;
}

function maker(id: string, onClass: ClassDecorator[], onMethod: MethodDecorator[]) {
  @Injectable()
  class Maker {
    @Produces() make(): Payments {
      return { id };
    }
  }
  Reflect.decorate(onMethod, Maker.prototype, 'make', Object.getOwnPropertyDescriptor(Maker.prototype, 'make'));
  Reflect.decorate(onClass, Maker);
  return Maker;
}

describe('selecting an alternative', () => {
  class Receipt {}
  @Mock()
  @Named()
  class Busy extends Payments {
    @Produces() print(): Receipt {
      return new Receipt();
    }
    hear(@Observes() _: Startup) {
      trace.push('heard');
    }
  }

  it('ALT-01 one that nothing selects is never built or found, and its producers and observers are off', async () => {
    const app = await boot({ imports: [moduleOf('Mocks', { providers: [Busy], exports: [Busy] })] });
    const beans = app.get(BeanManager);
    for (const lookup of [beans.select(Busy, Any()), beans.select(Object, Named('busy')), beans.select(Receipt)])
      expect(lookup.isUnsatisfied()).toBe(true);
    expect(() => app.get(Busy)).toThrow('Nest could not find Busy');
    expect(trace).toEqual([]);
    expect(await refusal({ providers: [Busy, consumer] })).toContain('Add <class>Busy</class> under <alternatives>.');
  });

  it('ALT-02 a priority selects it, on the class, a stereotype, a producer or its class', async () => {
    const Preferred = defineStereotype('Preferred', [Alternative(), Priority(5)]);
    const selected = [
      ranked(1),
      payments('Stereotyped', Preferred()),
      maker('on producer', [], [Alternative(), Priority(1)]),
      maker('on class', [Priority(1)], [Alternative()]),
    ];
    const winners: string[] = [];
    for (const provider of selected) winners.push(await winner({ providers: [Card, provider] }));
    expect(winners).toEqual(['P1', 'Stereotyped', 'on producer', 'on class']);
  });

  it('ALT-02 a priority on an ordinary bean breaks no tie', async () => {
    const providers = [payments('Low', Priority(1)), payments('High', Priority(2)), consumer];
    expect(await codesOf({ providers })).toEqual(['ambiguous-dependency']);
  });

  it("ALT-03 a module's descriptor counts for that module alone, wherever the alternative lives", async () => {
    const inside = needs(Payments);
    const Mocks = moduleOf('Mocks', { providers: [Card, Fake, inside], exports: [Card, Fake] });
    const Shop = moduleOf(
      'Shop',
      { imports: [Mocks], providers: [consumer] },
      { descriptor: { alternatives: [Fake] } },
    );
    const app = await boot({ imports: [Shop] });
    expect(ids([app.get(consumer).got, app.get(inside).got])).toEqual(['Fake', 'Card']);
  });

  it("ALT-03 the root descriptor's choice reaches another module's consumers, with no export or import", async () => {
    const Shop = moduleOf('Shop', { providers: [{ provide: Payments, useClass: Card }, consumer] });
    const app = await boot({ imports: [Shop], providers: [Fake], descriptor: { alternatives: [Fake] } });
    expect(app.get(consumer).got).toBe(app.get(Fake));
  });

  it('ALT-04 a class entry selects the class or its producers, and a stereotype entry all that carry it', async () => {
    const [Marked, Stereotyped] = [maker('marked', [], [Alternative()]), maker('stereotyped', [], [Mock()])];
    const byStereotype = { alternativeStereotypes: [Mock] };
    const [Plain, Other] = [payments('Plain', Alternative()), payments('Other', Alternative())];
    expect(await winner({ providers: [Card, Plain, Marked, Stereotyped] })).toBe('Card');
    expect(await winner({ providers: [Card, Plain, Other], descriptor: { alternatives: [Plain] } })).toBe('Plain');
    expect(await winner({ providers: [Card, Marked], descriptor: { alternatives: [Marked] } })).toBe('marked');
    expect(await winner({ providers: [Card, Marked, Stereotyped], descriptor: byStereotype })).toBe('stereotyped');
    expect(await winner({ providers: [Card, Fake], descriptor: byStereotype })).toBe('Fake');
  });

  it('ALT-05 one that a single module selects hears events from everywhere', async () => {
    await boot({ imports: [moduleOf('Shop', { providers: [Busy] }, { descriptor: { alternatives: [Busy] } })] });
    expect(trace).toEqual(['Busy', 'heard']);
  });

  it('follows the environment with @IfEnvironment() and @UnlessEnvironment()', async () => {
    const providers = [
      payments('Live', UnlessEnvironment('test', 'demo')),
      maker('local', [], [IfEnvironment('test')]),
    ];
    expect(await winner({ providers, environment: 'production' })).toBe('Live');
    expect(await winner({ providers, environment: 'test' })).toBe('local');
    expect(await refusal({ providers: [...providers, consumer], environment: 'demo' })).toContain(
      'Live has @UnlessEnvironment("test", "demo"), and the environment is "demo"',
    );
  });

  it('in a lazily loaded module is refused only if a running point should have had it', async () => {
    const load = async (point) => {
      const app = await boot({ providers: [Card, payments('Cheque', PayBy('cheque')), point] });
      return app.get(LazyModuleLoader).load(() => moduleOf('Late', { providers: [ranked(1)] }));
    };
    await expect(load(consumer)).rejects.toThrow('late-activation');
    expect((await load(needs(Payments, PayBy('cheque')))).get(Payments).id).toBe('P1');
  });
});

describe('ties', () => {
  it('ALT-06 an alternative, or a producer that one declares, pushes out all ordinary beans', async () => {
    const ordinary = [Card, payments('Cash')];
    expect(await winner({ providers: [...ordinary, ranked(1)] })).toBe('P1');
    expect(await winner({ providers: [...ordinary, maker('made', [Alternative(), Priority(1)], [])] })).toBe('made');
  });

  it('ALT-07 the largest priority wins', async () => {
    expect(await winner({ providers: [ranked(2), ranked(10), ranked(-1)] })).toBe('P10');
  });

  it("ALT-08 the module's descriptor beats the root's, which beats any priority", async () => {
    const Local = payments('Local', Alternative());
    const descriptor = { alternatives: [Fake] };
    const Shop = moduleOf('Shop', { providers: [Local, consumer] }, { descriptor: { alternatives: [Local] } });
    const app = await boot({ imports: [Shop], providers: [ranked(9000), Fake], descriptor });
    expect(ids([app.get(consumer).got, app.get(Payments)])).toEqual(['Local', 'Fake']);
  });

  it('ALT-08 two at one rank are ambiguous, and the order of the list never decides', async () => {
    expect(await codesOf({ providers: [ranked(1), ranked(1), consumer] })).toEqual(['ambiguous-dependency']);
    const alternatives = [Fake, ranked(1)];
    expect(await refusal({ providers: [...alternatives, consumer], descriptor: { alternatives } })).toMatch(
      /^\[ambiguous-dependency\].*Enable only one of them/,
    );
  });

  it("ALT-09 a producer ranks by its own priority, and by its class's only when it has none", async () => {
    const made = (...onMethod) => maker('made', [Alternative(), Priority(9)], onMethod);
    expect(await winner({ providers: [ranked(5), made()] })).toBe('made');
    expect(await winner({ providers: [ranked(5), made(Priority(1))] })).toBe('P5');
  });

  it('ALT-10 an alternative displaces a bean only at the points that it matches', async () => {
    const byName = needs(Payments, Named('original'));
    const app = await boot({ providers: [payments('Original', Named()), ranked(1), consumer, byName] });
    expect(ids([app.get(consumer).got, app.get(byName).got])).toEqual(['P1', 'Original']);
  });
});

describe('a reserve', () => {
  const Spare = payments('Spare', Reserve());

  it('ALT-11 needs no priority, and loses to any other bean', async () => {
    expect(await winner({ providers: [Spare] })).toBe('Spare');
    expect(await winner({ providers: [ranked(9000, Reserve), Card] })).toBe('Card');
    expect(await winner({ providers: [{ provide: Payments, useClass: Spare }, Card] })).toBe('Card');
    expect(await winner({ providers: [maker('made', [], [Reserve()]), Card] })).toBe('Card');
  });

  it("ALT-11 among reserves the largest priority wins, and a producer does not borrow its class's", async () => {
    expect(await winner({ providers: [ranked(1, Reserve), ranked(2, Reserve)] })).toBe('P2');
    const providers = [ranked(1, Reserve), maker('made', [Priority(2)], [Reserve()]), consumer];
    expect(await codesOf({ providers })).toEqual(['ambiguous-dependency']);
  });

  it('ALT-12 cannot also be an alternative', async () => {
    const conflicting = [
      payments('Both', Reserve(), Alternative()),
      maker('made', [Reserve()], [Alternative()]),
      maker('made', [Alternative()], [Reserve()]),
    ];
    for (const provider of conflicting)
      expect(await codesOf({ providers: [provider] })).toEqual(['conflicting-annotations']);
    const Both = defineStereotype('Both', [Reserve(), Alternative()]);
    expect(await codesOf({ providers: [payments('Odd', Both())] })).toContain('invalid-stereotype');
  });
});
