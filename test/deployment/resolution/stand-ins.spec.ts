import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, type Type } from '@nestjs/common';
import {
  Alternative,
  Any,
  BeanManager,
  Default,
  defineQualifier,
  defineType,
  Implements,
  InjectAll,
  Named,
  Priority,
  RequestScoped,
  Specializes,
  Typed,
} from 'nestjs-cdi';
import { moduleOf } from '../archives/support.js';
import { boot, codesOf } from '../../support/boot.js';

const Slow = defineQualifier('Slow');

@Injectable()
class Card {}
@Injectable()
@Alternative()
@Priority(1)
class Fake extends Card {}

function needing(token, ...qualifiers: ParameterDecorator[]): Type<{ got: unknown }> {
  @Injectable()
  class Consumer {
    constructor(@Inject(token) readonly got: unknown) {}
  }
  for (const qualify of qualifiers) qualify(Consumer, undefined, 0);
  return Consumer;
}

describe('an alias', () => {
  it('of an alias follows an alternative that displaces the bean at the end', async () => {
    const Till = needing('outer');
    const aliases = [
      { provide: 'outer', useExisting: 'inner' },
      { provide: 'inner', useExisting: Card },
    ];
    const app = await boot({ providers: [Till, ...aliases, Card, Fake] });
    expect(app.get(Till).got).toBe(app.get(Fake));
  });

  it('answers to the qualifiers of its target', async () => {
    @Injectable()
    @Slow()
    class Cheque {}
    const Till = needing('payment', Slow());
    const Cards = moduleOf('Cards', {
      providers: [Card, { provide: 'payment', useExisting: Card }],
      exports: ['payment'],
    });
    const app = await boot({
      imports: [Cards],
      providers: [Cheque, { provide: 'payment', useExisting: Cheque }, Till],
    });
    expect(app.get(Till).got).toBe(app.get(Cheque));
  });

  it('that leads back to itself stops start-up', async () => {
    const aliases = [
      { provide: 'hen', useExisting: 'egg' },
      { provide: 'egg', useExisting: 'hen' },
    ];
    expect(await codesOf({ providers: [...aliases, needing('hen', Slow())] })).toContain('unsatisfied-dependency');
  });
});

describe('a specializer', () => {
  const Payment = defineType('Payment');
  @Injectable()
  @Named('cheque')
  @Slow()
  @Implements(Payment)
  class Cheque {}
  @Injectable()
  @Specializes()
  class Scanned extends Cheque {}

  it("is a type of its parent's custom token", async () => {
    @Injectable()
    class Till {
      @InjectAll('payment') payments: unknown[];
    }
    const app = await boot({ providers: [{ provide: 'payment', useClass: Cheque }, Scanned, Till] });
    expect(app.get(Till).payments).toEqual([expect.any(Scanned)]);
  });

  it("has its parent's name, which no other bean may have", async () => {
    @Injectable()
    @Named('cheque')
    class Rival {}
    expect(await codesOf({ providers: [Cheque, Scanned, Rival] })).toEqual(['ambiguous-name']);
  });

  it('may have a name when its parent has none', async () => {
    @Injectable()
    @Specializes()
    @Named('gold')
    class Gold extends Card {}
    const app = await boot({ providers: [Card, Gold] });
    expect(app.get(BeanManager).select(Card, Named('gold')).get()).toBeInstanceOf(Gold);
  });

  it('keeps a qualifier of its own, and is no default bean unless it says so', async () => {
    const Signed = defineQualifier('Signed');
    @Injectable()
    @Specializes()
    @Signed()
    class Witnessed extends Cheque {}
    const beans = (await boot({ providers: [Cheque, Witnessed] })).get(BeanManager);
    expect(beans.select(Payment, Signed(), Slow()).get()).toBeInstanceOf(Witnessed);
    expect(beans.select(Payment, Default()).isUnsatisfied()).toBe(true);
  });
});

describe('an override', () => {
  const mock = { mocked: true };

  it('of a qualified bean is injected by its token, ahead of a default subclass', async () => {
    @Injectable()
    @Slow()
    class Cheque {}
    @Injectable()
    class Giro extends Cheque {}
    const Till = needing(Cheque);
    const app = await boot({
      providers: [Cheque, Giro, Till],
      customize: (builder) => builder.overrideProvider(Cheque).useValue(mock),
    });
    expect(app.get(Till).got).toBe(mock);
  });

  it('by a factory does not take on the scope of the bean that it replaces', async () => {
    @RequestScoped()
    class Cart {}
    const Till = needing(Cart);
    const app = await boot({
      providers: [Cart, Till],
      customize: (builder) => builder.overrideProvider(Cart).useFactory({ factory: () => mock }),
    });
    expect(app.get(Till).got).toBe(mock);
  });

  it('does not make a provider visible to a module that could not see it', async () => {
    const codes = await codesOf({
      imports: [moduleOf('Hidden', { providers: [Card] })],
      providers: [needing(Card)],
      customize: (builder) => builder.overrideProvider(Card).useValue(mock),
    });
    expect(codes).toEqual(['unsatisfied-dependency']);
  });
});

it('does not see through a module that imports a provider without exporting it again', async () => {
  const Cards = moduleOf('Cards', { providers: [Card], exports: [Card] });
  const imports = [moduleOf('Between', { imports: [Cards] })];
  expect(await codesOf({ imports, providers: [needing(Card, Any())] })).toEqual(['unsatisfied-dependency']);
});

it('finds beans of any type by Object, even one that is typed as nothing else', async () => {
  @Injectable()
  @Typed(Object)
  class Anonymous {}
  const app = await boot({ providers: [Card, Anonymous] });
  expect([...app.get(BeanManager).select(Object)]).toEqual(
    expect.arrayContaining([expect.any(Card), expect.any(Anonymous)]),
  );
});
