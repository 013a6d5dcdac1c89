import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Optional, type Type } from '@nestjs/common';
import {
  Alternative,
  Any,
  BeanManager,
  Decorator,
  defineQualifier,
  Delegate,
  Dependent,
  IfEnvironment,
  InjectAll,
  Priority,
  Produces,
  Specializes,
} from 'nestjs-cdi';
import { has, marker, moduleOf, warningCodes } from '../archives/support.js';
import { boot, codesOf } from '../../support/boot.js';

const Slow = defineQualifier('Slow');

abstract class Payment {}
@Injectable()
class Card extends Payment {}
@Injectable()
class Gold extends Card {}
@Injectable()
@Slow()
class Cheque extends Payment {}
@Injectable()
@Alternative()
class Fake extends Card {}

function needing(token): Type<{ got: unknown }> {
  @Injectable()
  class Consumer {
    constructor(@Inject(token) readonly got: unknown) {}
  }
  return Consumer;
}

function collecting(token): Type<{ got: unknown[] }> {
  @Injectable()
  class Collector {
    @InjectAll(token) got: unknown[];
  }
  return Collector;
}

const exporting = (name: string, provider) => moduleOf(name, { providers: [provider], exports: [provider] });

describe('an alias', () => {
  const alias = { provide: Payment, useExisting: Cheque };

  it('chooses a qualified bean over the default one', async () => {
    const Till = needing(Payment);
    const app = await boot({ providers: [Card, Cheque, alias, Till] });
    expect(app.get(Till).got).toBe(app.get(Cheque));
  });

  it('is not collected beside its target', async () => {
    const Till = collecting(Payment);
    const app = await boot({ providers: [Card, Cheque, alias, Till] });
    expect(app.get(Till).got).toEqual([app.get(Card), app.get(Cheque)]);
  });

  it('goes when its target is switched off', async () => {
    @Injectable()
    @IfEnvironment('production')
    class Live {}
    const app = await boot({ providers: [Live, { provide: 'live', useExisting: Live }] });
    expect(has(app, 'live')).toBe(false);
  });
});

describe('an alternative that only one module selects', () => {
  const Sandbox = moduleOf('Sandbox', { providers: [Fake], exports: [Fake] }, { descriptor: { alternatives: [Fake] } });

  it("leaves the token's own provider ahead of its subclasses elsewhere", async () => {
    const Till = needing(Card);
    const app = await boot({ imports: [Sandbox], providers: [Gold, Card, Till] });
    expect(app.get(Till).got).toBe(app.get(Card));
  });

  it('cannot be injected elsewhere, even by its own class', async () => {
    expect(await codesOf({ imports: [Sandbox], providers: [needing(Fake)] })).toEqual(['unsatisfied-dependency']);
  });

  it('gives a warning when that module cannot see it', async () => {
    await boot({ imports: [moduleOf('Blind', {}, { descriptor: { alternatives: [Fake] } })], providers: [Fake] });
    expect(warningCodes()).toEqual(['unused-entry']);
  });
});

describe('one token in two modules', () => {
  it.each([
    ['Near', 'Far'],
    ['Far', 'Near'],
  ])("gives by supertype the instance that Nest gives by class, when %s's is registered first", async (...names) => {
    const [ByType, ByClass] = [needing(Payment), needing(Card)];
    const modules = { Near: exporting('Near', Card), Far: exporting('Far', Card) };
    const Shop = moduleOf('Shop', { imports: [modules.Near, modules.Far], providers: [ByType, ByClass] });
    const app = await boot({ imports: [...names.map((name) => modules[name]), Shop] });
    expect(app.get(ByType).got).toBe(app.get(ByClass).got);
  });

  it.each(['payment', Card])('is ambiguous by supertype when each means another class by it (%#)', async (provide) => {
    @Injectable()
    class Silver extends Card {}
    const imports = [Gold, Silver].map((useClass) => exporting(`Of${useClass.name}`, { provide, useClass }));
    expect(await codesOf({ imports, providers: [needing(Payment)] })).toEqual(['ambiguous-dependency']);
  });

  it('is collected twice when it holds equal primitives', async () => {
    const Ports = collecting('port');
    const imports = ['One', 'Two'].map((name) => exporting(name, { provide: 'port', useValue: 80 }));
    const app = await boot({ imports, providers: [Ports] });
    expect(app.get(Ports).got).toEqual([80, 80]);
  });
});

describe('a specializer', () => {
  it('is injected by the class of a qualified parent, ahead of a default subclass', async () => {
    @Injectable()
    @Specializes()
    class Scanned extends Cheque {}
    const Till = needing(Cheque);
    const app = await boot({ providers: [Cheque, Scanned, Till] });
    expect(app.get(Till).got).toBe(app.get(Scanned));
  });

  it('does not become a default bean when its parent is none', async () => {
    @Injectable()
    @Specializes()
    class Scanned extends Cheque {}
    const Till = needing(Payment);
    const app = await boot({ providers: [Card, Cheque, Scanned, Till] });
    expect(app.get(Till).got).toBe(app.get(Card));
  });

  it('of a specializer takes the place and the qualifiers of both, in any order of providers', async () => {
    @Injectable()
    @Specializes()
    class Scanned extends Cheque {}
    @Injectable()
    @Specializes()
    class Signed extends Scanned {}
    for (const providers of [
      [Cheque, Scanned, Signed],
      [Signed, Scanned, Cheque],
    ]) {
      const app = await boot({ providers });
      expect(app.get(BeanManager).select(Payment, Slow()).get()).toBeInstanceOf(Signed);
    }
  });

  it('may be provided by two modules', async () => {
    @Injectable()
    @Specializes()
    class Scanned extends Cheque {}
    const Till = needing(Cheque);
    const app = await boot({
      imports: [exporting('One', Scanned), exporting('Two', Scanned)],
      providers: [Cheque, Till],
    });
    expect(app.get(Till).got).toBeInstanceOf(Scanned);
  });

  it("offers its producers to modules that saw only its parent's", async () => {
    @Injectable()
    class Rates {
      @Produces('rate') rate() {
        return 1;
      }
    }
    @Injectable()
    @Specializes()
    class NewRates extends Rates {
      @Produces('rate') rate() {
        return 2;
      }
    }
    const Till = needing('rate');
    const app = await boot({ imports: [moduleOf('Hidden', { providers: [NewRates] })], providers: [Rates, Till] });
    expect(app.get(Till).got).toBe(2);
  });
});

describe('a class that only wraps others', () => {
  @Decorator()
  @Priority(1)
  class Audited {
    constructor(@Delegate() readonly payment: Payment) {}
  }
  const PerTarget = marker('PerTarget');
  for (const annotate of [Dependent(), Priority(1)]) annotate(PerTarget);

  it.each([Audited, PerTarget])('cannot be injected by its own token (%#)', async (type) => {
    expect(await codesOf({ providers: [type, needing(type)] })).toEqual(['unsatisfied-dependency']);
  });

  it('is not among the beans of type Object', async () => {
    const app = await boot({ providers: [Card, Audited, PerTarget] });
    const beans = app.get(BeanManager).select(Object, Any());
    expect([beans.select(Card).isResolvable(), beans.select(Audited).isUnsatisfied()]).toEqual([true, true]);
  });
});

describe('an optional point', () => {
  it('of a module in mode none is left empty when its provider is switched off', async () => {
    @Injectable()
    @IfEnvironment('production')
    class Live {}
    @Injectable()
    class Legacy {
      constructor(@Optional() readonly live: Live) {}
    }
    const metadata = { imports: [exporting('Lives', Live)], providers: [Legacy] };
    const app = await boot({ imports: [moduleOf('Old', metadata, { descriptor: { discoveryMode: 'none' } })] });
    expect(app.get(Legacy).live).toBeUndefined();
  });

  it('with no type is left empty, unless it has a qualifier', async () => {
    @Injectable()
    @Priority(1)
    class Plain {
      constructor(@Optional() readonly settings: unknown) {}
    }
    @Injectable()
    class Qualified {
      constructor(@Optional() @Slow() readonly settings: undefined) {}
    }
    expect((await boot({ providers: [Plain] })).get(Plain).settings).toBeUndefined();
    expect(await codesOf({ providers: [Qualified] })).toEqual(['missing-type']);
  });
});
