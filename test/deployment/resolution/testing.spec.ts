import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Optional } from '@nestjs/common';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineType,
  Dependent,
  Disposes,
  Implements,
  InjectAll,
  Interceptor,
  InvocationContext,
  Named,
  Observes,
  Priority,
  Produces,
  RequestScoped,
  Specializes,
} from 'nestjs-cdi';
import { boot, codesOf, type Setup } from '../../support/boot.js';
import { ids, Mock, moduleOf, needs, PayBy, payments, Payments, subclass, trace } from './fixtures.js';

const Card = payments('Card');
const Fake = payments('Fake', Mock(), Priority(1));
const stub = { id: 'stub' };
const stubbing = (token): Setup => ({ customize: (builder) => builder.overrideProvider(token).useValue(stub) });

describe('overrideProvider()', () => {
  const consumer = needs(Payments);
  const shop = (...providers) => moduleOf('Shop', { providers: [...providers, consumer] });

  it.each([
    ['a bean class', Card],
    ['an abstract type', Payments],
  ])("on %s reaches another module's consumers, and beats alternatives and specializers", async (_, token) => {
    for (const rivals of [[], [Fake], [subclass(Card, 'Better', Specializes())]]) {
      const app = await boot({ imports: [shop(Card, ...rivals)], ...stubbing(token) });
      for (const got of [app.get(consumer).got, app.get(Payments), app.get(BeanManager).select(Payments).get()])
        expect(got).toBe(stub);
    }
    expect(trace).not.toContain('Card');
  });

  it("beats an alternative of the module's own descriptor", async () => {
    const Shop = moduleOf('Shop', { providers: [Card, Fake, consumer] }, { descriptor: { alternatives: [Fake] } });
    for (const token of [Card, Payments])
      expect((await boot({ imports: [Shop], ...stubbing(token) })).get(consumer).got).toBe(stub);
  });

  it('works on a defineType token, with a value, a class or a factory', async () => {
    const Refunds = defineType<Payments>('Refunds');
    const refunding = needs(Refunds);
    const providers = [payments('Real', Implements(Refunds)), refunding, { provide: 'id', useValue: 'made' }];
    const got = async (use) =>
      (await boot({ providers, customize: (builder) => use(builder.overrideProvider(Refunds)) })).get(refunding).got.id;
    expect(await got((by) => by.useValue(stub))).toBe('stub');
    expect(await got((by) => by.useClass(Card))).toBe('Card');
    expect(await got((by) => by.useFactory({ factory: (id) => ({ id }), inject: ['id'] }))).toBe('made');
    expect(trace).not.toContain('Real');
  });

  it('keeps the qualifiers of the class that it replaces', async () => {
    const Cheque = payments('Cheque', PayBy('cheque'));
    const [byCheque, all] = [needs(Payments, PayBy('cheque')), needs(Array, InjectAll(Payments))];
    const app = await boot({ providers: [Card, Cheque, consumer, byCheque, all], ...stubbing(Cheque) });
    expect(ids([app.get(consumer).got, app.get(byCheque).got])).toEqual(['Card', 'stub']);
    expect(ids(app.get(all).got)).toEqual(['Card', 'stub']);
  });

  it('on an abstract type leaves qualified points alone', async () => {
    const byCheque = needs(Payments, PayBy('cheque'));
    const app = await boot({ providers: [payments('Cheque', PayBy('cheque')), byCheque], ...stubbing(Payments) });
    expect(app.get(byCheque).got.id).toBe('Cheque');
  });

  it('replaces a product, whose producer is then never called', async () => {
    @Injectable()
    class Till {
      @Produces() open(): Payments {
        return new Card();
      }
    }
    expect((await boot({ imports: [shop(Till)], ...stubbing(Payments) })).get(consumer).got).toBe(stub);
    expect(trace).toEqual([]);
  });

  it.each([RequestScoped, Dependent])('replaces a scoped bean with a value that needs no context', async (scope) => {
    const Scoped = payments('Scoped', scope());
    expect((await boot({ imports: [shop(Scoped)], ...stubbing(Scoped) })).get(consumer).got).toBe(stub);
  });

  it('does not enable an alternative', async () => {
    const Off = payments('Off', Mock());
    expect((await boot({ imports: [shop(Card, Off)], ...stubbing(Off) })).get(consumer).got.id).toBe('Card');
  });

  it("on a class with a producer needs the producer's method, or its type overridden too", async () => {
    @Injectable()
    class Till {
      @Produces(Payments) open() {}
    }
    await expect(boot({ imports: [shop(Till)], ...stubbing(Till) })).rejects.toThrow('lacks the producer open()');
    const customize = (builder) =>
      builder.overrideProvider(Till).useValue({}).overrideProvider(Payments).useValue(stub);
    expect((await boot({ imports: [shop(Till)], customize })).get(consumer).got).toBe(stub);
  });

  it('hides no ambiguity that production would have', async () => {
    expect(await codesOf({ imports: [shop(Card, payments('Cash'))], ...stubbing(Card) })).toEqual([
      'ambiguous-dependency',
    ]);
  });

  it('replaces an interceptor, which keeps its bindings and its place', async () => {
    const Secure = defineInterceptorBinding('Secure');
    @Interceptor()
    @Secure()
    class Security {
      constructor(@Inject('missing') readonly users: unknown) {}
      @AroundInvoke() check(_call: InvocationContext): unknown {
        throw new Error('refused');
      }
    }
    class Lenient {
      check(call: InvocationContext) {
        return `lenient ${call.proceed()}`;
      }
    }
    @Injectable()
    class Vault {
      @Secure() open() {
        return 'gold';
      }
    }
    for (const use of [(by) => by.useValue(new Lenient()), (by) => by.useClass(Lenient)]) {
      const app = await boot({
        providers: [Security, Vault],
        descriptor: { interceptors: ['Security'] },
        customize: (builder) => use(builder.overrideProvider(Security)),
      });
      expect(app.get(Vault).open()).toBe('lenient gold');
    }
  });
});

describe('a point that nothing satisfies', () => {
  class Receipt {}
  /** A bean with every kind of point, each of which notes what it was given. */
  function everyPoint(mark: ParameterDecorator & PropertyDecorator, seen: Record<string, unknown>) {
    @Injectable()
    class Everything {
      @mark @Inject() readonly plain: Payments;
      @mark @PayBy('cheque') readonly qualified: Payments;
      constructor(@mark plain: Payments, @mark @PayBy('cheque') qualified: Payments) {
        Object.assign(seen, { parameter: plain, qualifiedParameter: qualified });
      }
      @Produces() print(@mark @PayBy('cheque') given: Payments): Receipt {
        Object.assign(seen, { producer: given, property: this.plain, qualifiedProperty: this.qualified });
        return new Receipt();
      }
      shred(@Disposes() _receipt: Receipt, @mark given: Payments) {
        seen.disposer = given;
      }
      hear(@Observes() _receipt: Receipt, @mark @PayBy('cheque') given: Payments) {
        seen.observer = given;
      }
    }
    return Everything;
  }
  async function givenAtEveryPoint(mark, setup: Setup) {
    const seen = {};
    const app = await boot({ providers: [everyPoint(mark, seen)], ...setup });
    await app.get(BeanManager).event().fire(new Receipt());
    await app.close();
    return Object.values(seen);
  }
  const mocking: Setup = { customize: (builder) => builder.useMocker((token) => ({ id: 'mock', token })) };

  it('gets undefined with @Optional(), at every kind of point', async () => {
    expect(await givenAtEveryPoint(Optional(), {})).toStrictEqual(Array(7).fill(undefined));
  });

  it('gets the mock with useMocker(), at every kind of point', async () => {
    const given = await givenAtEveryPoint(() => undefined, mocking);
    expect(given).toEqual(Array(7).fill({ id: 'mock', token: Payments }));
    expect(new Set(given).size).toBe(1);
  });

  it('gets a mock in a module of mode none, beside a point whose provider has been replaced', async () => {
    @Injectable()
    class Legacy {
      constructor(
        @Inject(Card) readonly card: Payments,
        readonly receipt: Receipt,
      ) {}
    }
    const Cards = moduleOf('Cards', { providers: [Card, subclass(Card, 'Better', Specializes())], exports: [Card] });
    const Old = moduleOf('Old', { imports: [Cards], providers: [Legacy] }, { descriptor: { discoveryMode: 'none' } });
    const app = await boot({ imports: [Old], ...mocking });
    expect(app.get(Legacy)).toMatchObject({ card: { id: 'Better' }, receipt: { id: 'mock' } });
  });

  it('gets the same mock as app.get()', async () => {
    const consumer = needs(Payments, PayBy('cheque'));
    const app = await boot({ providers: [consumer], ...mocking });
    expect(app.get(consumer).got).toBe(app.get(Payments));
  });

  it('is still an error when the mocker has nothing for it', async () => {
    const customize = (builder) => builder.useMocker(() => undefined);
    expect(await codesOf({ providers: [needs(Payments)], customize })).toEqual(['unsatisfied-dependency']);
  });

  it('may be that of a disabled alternative', async () => {
    const Off = payments('Off', Mock());
    const [optional, required] = [needs(Off, Optional()), needs(Off)];
    expect((await boot({ providers: [Off, optional] })).get(optional).got).toBeUndefined();
    expect((await boot({ providers: [Off, required], ...mocking })).get(required).got.id).toBe('mock');
  });

  it("keeps Nest's result when it is unqualified, unless a candidate carries a CDI annotation", async () => {
    const [optional, required] = [needs(Payments, Optional()), needs(Payments)];
    const got = async (Candidate) => [
      (await boot({ providers: [Candidate, optional] })).get(optional).got?.id,
      (await boot({ providers: [Candidate, required], ...mocking })).get(required).got.id,
    ];
    expect(await got(Card)).toEqual([undefined, 'mock']);
    expect(await got(payments('Marked', Named()))).toEqual(['Marked', 'Marked']);
    @Injectable()
    class Listening extends Payments {
      hear(@Observes() _: Receipt) {}
    }
    expect(await got(Listening)).toEqual(['Listening', 'Listening']);
  });

  it('gets, through an alias, the mock of what the alias names, as in Nest', async () => {
    const consumer = needs('alias');
    const app = await boot({ providers: [consumer, { provide: 'alias', useExisting: Payments }], ...mocking });
    expect(app.get(consumer).got.token).toBe(Payments);
  });

  it('is not one whose alias finds its bean by type', async () => {
    const consumer = needs('alias', Optional());
    const app = await boot({ providers: [consumer, Card, { provide: 'alias', useExisting: Payments }] });
    expect(app.get(consumer).got.id).toBe('Card');
  });
});
