import { describe, expect, it } from '@jest/globals';
import { Injectable, Scope } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import {
  AmbiguousResolutionError,
  Any,
  BeanManager,
  Default,
  Dependent,
  Event,
  InjectionPoint,
  Instance,
  Lookup,
  Named,
  PostConstruct,
  Priority,
  Reserve,
  UnsatisfiedResolutionError,
} from 'nestjs-cdi';
import {
  ids,
  Mock,
  moduleOf,
  needs,
  PayBy,
  payments,
  Payments,
  refusal,
  trace,
  turn,
} from '../../deployment/resolution/fixtures.js';
import { boot } from '../../support/boot.js';

const [Card, Cash, Cheque] = [payments('Card'), payments('Cash'), payments('Cheque', PayBy('cheque'))];
const Fake = payments('Fake', Mock(), Priority(1));

async function lookupAmong(providers, ...marks): Promise<Instance<Payments>> {
  const holder = needs(Instance, Lookup(Payments), ...marks);
  return (await boot({ providers: [holder, ...providers] })).get(holder).got;
}

describe('an Instance', () => {
  it('RES-11 never stops start-up, and tells an unsatisfied get() from an ambiguous one', async () => {
    const [none, two] = [await lookupAmong([Card], PayBy('gold')), await lookupAmong([Card, Cash])];
    expect(() => none.get()).toThrow(UnsatisfiedResolutionError);
    expect(() => none.get()).toThrow('No bean provides @PayBy("gold") Payments');
    expect(() => two.get()).toThrow(AmbiguousResolutionError);
    await expect(two.resolve()).rejects.toThrow(AmbiguousResolutionError);
  });

  it('RES-11 sees what the module that holds it sees', async () => {
    const holder = needs(Instance, Lookup(Payments));
    const app = await boot({ imports: [moduleOf('Shop', { providers: [Card, holder] })], providers: [Cash] });
    expect(ids(app.get(holder).got)).toEqual(['Card']);
    expect(ids(app.get(BeanManager).select(Payments)).sort()).toEqual(['Card', 'Cash']);
  });

  it('RES-12 select() adds qualifiers to those of its parent, and may narrow the type', async () => {
    const [any, plain] = [await lookupAmong([Card, Cash, Cheque], Any()), await lookupAmong([Card, Cheque])];
    expect(ids([any.select(PayBy('cheque')).get(), any.select(Cash).get()])).toEqual(['Cheque', 'Cash']);
    expect(any.select(PayBy('cheque')).select(Cash).isUnsatisfied()).toBe(true);
    expect(() => plain.select(PayBy('cheque')).get()).toThrow('write @Any() beside it');
  });

  it('RES-13 from BeanManager assumes @Default only when nothing is selected', async () => {
    const lookup = (await boot({ providers: [Card, Cheque] })).get(BeanManager).select(Payments);
    expect(ids([lookup.get(), lookup.select(PayBy('cheque')).get()])).toEqual(['Card', 'Cheque']);
  });

  it("RES-14 select() refuses what is no qualifier, and one given twice, as an Event's does", async () => {
    const app = await boot({});
    const selectables: any[] = [app.get(BeanManager).select(Payments), app.get(Event)];
    for (const selectable of selectables) {
      expect(() => selectable.select(Mock())).toThrow('@Mock() is not a qualifier');
      expect(() => selectable.select(PayBy)).toThrow('a called qualifier');
      expect(() => selectable.select(PayBy('a'), PayBy('b'))).toThrow('@PayBy twice');
      expect(() => selectable.select(undefined)).toThrow('circular import');
    }
  });

  it('RES-15 iterates over all matches, or those that survive an alternative or beat a reserve', async () => {
    expect(ids(await lookupAmong([]))).toEqual([]);
    expect(ids(await lookupAmong([Card, Cheque], Any()))).toEqual(['Card', 'Cheque']);
    expect(ids(await lookupAmong([Card, Cash, Fake]))).toEqual(['Fake']);
    expect(ids(await lookupAmong([Card, Cash, payments('Spare', Reserve())]))).toEqual(['Card', 'Cash']);
  });

  it('RES-16 counts its beans after the tie-breaks', async () => {
    const state = async (...providers) => {
      const lookup = await lookupAmong(providers);
      return [lookup.isUnsatisfied(), lookup.isResolvable(), lookup.isAmbiguous()];
    };
    expect(await state()).toEqual([true, false, false]);
    expect(await state(Card, Cash, Fake)).toEqual([false, true, false]);
    expect(await state(Card, Cash)).toEqual([false, false, true]);
  });

  it('RES-20 tells a dependent bean what was selected, and where it was injected', async () => {
    @Dependent()
    @Named('probe')
    class Probe extends Payments {
      constructor(readonly point: InjectionPoint) {
        super();
      }
    }
    @Injectable()
    class Shop {
      @Lookup(Payments) readonly lookup: Instance<Payments>;
    }
    const app = await boot({ providers: [Probe, Shop] });
    const { point } = app.get(Shop).lookup.select(Probe, Named('probe')).get();
    expect(point).toMatchObject({ type: Probe, declaringClass: Shop, member: 'lookup' });
    expect(point.qualifiers.map(({ members }) => members)).toEqual([Default().members, 'probe']);
    expect(app.get(BeanManager).select(Probe).get().point).toMatchObject({ type: Probe, declaringClass: undefined });
  });

  it('needs @Lookup() to know its type', async () => {
    expect(await refusal({ providers: [needs(Instance)] })).toMatch(/^\[missing-type\].*Write @Lookup\(TheType\)/);
  });

  it('finds a bean of a module that is loaded later', async () => {
    const app = await boot({});
    const lookup = app.get(BeanManager).select(Payments);
    expect(ids(lookup)).toEqual([]);
    await app.get(LazyModuleLoader).load(() => moduleOf('Late', { providers: [Card] }));
    expect(ids(lookup)).toEqual(['Card']);
  });

  it("reaches Nest's request scope without making its holder request-scoped", async () => {
    const holder = needs(Instance, Lookup(Payments));
    const app = await boot({ providers: [payments('PerRequest', Injectable({ scope: Scope.REQUEST })), holder] });
    const lookup: Instance<Payments> = app.get(holder).got;
    const use = () => app.get(BeanManager).runInRequest(async () => [await lookup.resolve(), lookup.get()]);
    const [[first, again], [second]] = [await use(), await use()];
    expect(again).toBe(first);
    expect(second).not.toBe(first);
  });

  it('gives singletons to a constructor and a @PostConstruct() method, however slow they are to build', async () => {
    @Injectable()
    class Slow extends Payments {
      @PostConstruct() start() {
        return turn();
      }
    }
    @Injectable()
    class Registry {
      constructor(@Lookup(Payments) readonly all: Instance<Payments>) {
        trace.push(`found ${ids(all)}`);
      }
    }
    await boot({ providers: [Registry, Slow] });
    expect(trace).toEqual(['Slow', 'found Slow']);
  });

  it('keeps the application out of the JSON of its holder', async () => {
    expect(JSON.stringify({ lookup: await lookupAmong([Card]) })).toBe('{"lookup":{}}');
  });
});
