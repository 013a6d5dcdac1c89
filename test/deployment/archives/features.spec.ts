import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Param, ParseIntPipe, Scope, UseGuards } from '@nestjs/common';
import { APP_GUARD, LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { CdiModule, Decorator, Delegate, Observes, Priority } from 'nestjs-cdi';
import { boot, closeAfterTest, codesOf, logged, problemsOf } from '../../support/boot.js';
import * as billing from './billing.js';
import { has, marker, Mock, moduleOf, serve, target, warningCodes } from './support.js';

describe("a module's own descriptor", () => {
  const [Inside, Outside, Child] = [target('Inside'), target('Outside'), target('Child')];

  it("adds interceptors inside the root's, for that module alone", async () => {
    const [Own, Root, First] = [marker('Own'), marker('Root'), marker('First')];
    Priority(9000)(First);
    const metadata = { providers: [Inside, Own], exports: [Inside, Own] };
    const imports = [moduleOf('ChildModule', { providers: [Child] })];
    const Shop = moduleOf('Shop', { ...metadata, imports }, { descriptor: { interceptors: [Own] } });
    const app = await boot({
      imports: [Shop],
      providers: [Outside, Root, First],
      descriptor: { interceptors: [Root] },
    });
    expect([Inside, Outside, Child].map((type) => app.get(type).run())).toEqual([
      'First(Root(Own(x)))',
      'First(Root(x))',
      'First(Root(x))',
    ]);
  });

  it("XML-15 may repeat the root's entry, which runs once, and order the same classes unlike another module", async () => {
    const listing = (name, provider, interceptors) =>
      moduleOf(name, { providers: [provider] }, { descriptor: { interceptors } });
    const app = await boot({
      imports: [listing('One', Inside, ['A', 'B', 'Root']), listing('Two', Outside, ['B', 'A'])],
      providers: [marker('A'), marker('B'), marker('Root')],
      descriptor: { interceptors: ['Root'] },
    });
    expect([app.get(Inside).run(), app.get(Outside).run()]).toEqual(['Root(A(B(x)))', 'Root(B(A(x)))']);
  });

  it("decorates that module's beans alone", async () => {
    abstract class Greeter {
      greet() {
        return 'hi';
      }
    }
    @Injectable()
    class Near extends Greeter {}
    @Injectable()
    class Far extends Greeter {}
    @Decorator()
    class Loud {
      constructor(@Delegate() private readonly greeter: Greeter) {}
      greet() {
        return this.greeter.greet().toUpperCase();
      }
    }
    const Shop = moduleOf('Shop', { providers: [Near, Loud] }, { descriptor: { decorators: [Loud] } });
    const app = await boot({ imports: [Shop], providers: [Far] });
    expect([app.get(Near).greet(), app.get(Far).greet()]).toEqual(['HI', 'hi']);
  });

  it("selects alternatives for that module's points alone", async () => {
    @Injectable()
    class Card {}
    @Mock()
    class Fake extends Card {}
    @Injectable()
    class Checkout {
      constructor(readonly card: Card) {}
    }
    @Injectable()
    class Refunds extends Checkout {}
    const imports = [moduleOf('Payments', { providers: [Card, Fake], exports: [Card, Fake] })];
    const Shop = moduleOf('Shop', { imports, providers: [Checkout] }, { descriptor: { alternatives: [Fake] } });
    const app = await boot({ imports: [Shop, ...imports], providers: [Refunds] });
    expect([app.get(Checkout).card.constructor, app.get(Refunds).card.constructor]).toEqual([Fake, Card]);
  });

  it('gives way to the archives option', async () => {
    const providers = [Inside, marker('Own'), marker('Imposed')];
    const module = moduleOf('Shop', { providers }, { descriptor: { interceptors: ['Own'] } });
    const app = await boot({ imports: [module], archives: [{ module, descriptor: { interceptors: ['Imposed'] } }] });
    expect(app.get(Inside).run()).toBe('Imposed(x)');
  });

  it("is read when the module is loaded lazily, and the root's lists hold there too", async () => {
    const app = await boot({ providers: [marker('Root')], descriptor: { interceptors: ['Root'] } });
    const feature = { beans: [Inside, marker('Own')], descriptor: { interceptors: ['Own'] } };
    const loaded = await app.get(LazyModuleLoader).load(() => moduleOf('Lazy', {}, feature));
    expect(loaded.get(Inside).run()).toBe('Root(Own(x))');
  });
});

describe('forFeature({ beans })', () => {
  const registeredIn = (app) => Object.keys(billing).filter((key) => has(app, billing[key]));

  it('XML-02 registers the annotated classes of a barrel, and nothing else', async () => {
    const app = await boot({ imports: [moduleOf('Billing', {}, { beans: billing })] });
    expect(registeredIn(app).sort()).toEqual(['Invoicing', 'Taxes']);
    expect(app.get(billing.Invoicing).taxes).toBe(app.get(billing.Taxes));
    expect(logged.warn).toEqual([]);
  });

  it('XML-01 in mode all adds the undecorated classes that need no arguments and that none extends', async () => {
    const app = await boot({
      imports: [moduleOf('Billing', {}, { beans: billing })],
      descriptor: { discoveryMode: 'all' },
    });
    expect(app.get(billing.Ledger).constructor).toBe(billing.PaperLedger);
    expect(app.get(billing.Invoice).constructor).toBe(billing.BlankInvoice);
    expect(has(app, billing.CreditNote)).toBe(false);
  });

  it('registers nothing in mode none', async () => {
    const feature = { beans: billing, descriptor: { discoveryMode: 'none' as const } };
    expect(registeredIn(await boot({ imports: [moduleOf('Billing', {}, feature)] }))).toEqual([]);
  });

  it.each([
    ['annotated', 'CreditNote is not discovered, as it has no bean-defining annotation'],
    ['all', 'CreditNote is undecorated and its constructor takes parameters'],
  ] as const)('in mode %s says why it passed over a class that is missed', async (discoveryMode, reason) => {
    @Injectable()
    class Refunds {
      constructor(readonly note: billing.CreditNote) {}
    }
    const imports = [moduleOf('Billing', { providers: [Refunds] }, { beans: billing })];
    expect((await problemsOf({ imports, descriptor: { discoveryMode } }))[0].message).toContain(reason);
  });

  it('warns of a class whose annotations it passes over, unless that class is excluded', async () => {
    class Listener {
      on(@Observes() _invoice: billing.Invoice) {}
    }
    const imports = [moduleOf('Billing', {}, { beans: [Listener] })];
    await boot({ imports, descriptor: { excludes: [{ name: 'Listener' }] } });
    expect(logged.warn).toEqual([]);
    await boot({ imports });
    expect(logged.warn).toEqual([expect.stringMatching(/^\[inert-annotation\] Listener.*Add @Injectable/s)]);
  });

  it('exports them only when asked', async () => {
    const setup = (exported: boolean) => ({
      imports: [moduleOf('Billing', {}, { beans: [billing.Taxes], export: exported })],
      providers: [billing.Invoicing],
    });
    expect((await boot(setup(true))).get(billing.Invoicing).taxes).toBeInstanceOf(billing.Taxes);
    expect((await problemsOf(setup(false)))[0].message).toContain('Taxes is not exported by Billing');
  });

  it("keeps the module's own provider for a class, and a test's override", async () => {
    const [own, override] = [{ own: true }, { override: true }];
    const app = await boot({
      imports: [moduleOf('Billing', { providers: [{ provide: billing.Taxes, useValue: own }] }, { beans: billing })],
      customize: (builder) => builder.overrideProvider(billing.Invoicing).useValue(override),
    });
    expect([app.get(billing.Taxes), app.get(billing.Invoicing)]).toEqual([own, override]);
  });

  it('keeps two modules with namesakes apart when Nest identifies modules by a hash', async () => {
    const namesakes = [target('Mailer'), target('Mailer')];
    const imports = namesakes.map((type, index) => moduleOf(`Module${index}`, {}, { beans: [type] }));
    const builder = Test.createTestingModule(
      { imports: [CdiModule.forRoot({ descriptor: {} }), ...imports] },
      { moduleIdGeneratorAlgorithm: 'deep-hash' },
    );
    const app = closeAfterTest(await builder.compile());
    expect(namesakes.map((type) => has(app, type))).toEqual([true, true]);
  });

  describe('with a controller', () => {
    @Injectable()
    class Locked {
      constructor(readonly taxes: billing.Taxes) {}
      canActivate() {
        return false;
      }
    }
    @Controller()
    class Invoices {
      @Get('locked') @UseGuards(Locked) locked() {}
      @Get('open/:id') open(@Param('id', ParseIntPipe) _id: number) {}
    }
    const imports = [moduleOf('Billing', {}, { beans: { Invoices, Taxes: billing.Taxes }, export: true })];

    it('serves its routes behind their guards and pipes', async () => {
      const statusOf = await serve({ imports });
      expect([await statusOf('locked'), await statusOf('open/1'), await statusOf('open/a')]).toEqual([403, 200, 400]);
    });

    it('lets a test override the guard', async () => {
      const customize = (builder) => builder.overrideGuard(Locked).useValue({ canActivate: () => true });
      expect(await (await serve({ imports, customize }))('locked')).toBe(200);
    });

    it.each([Scope.DEFAULT, Scope.REQUEST])('puts it behind a global guard of scope %d', async (scope) => {
      const providers = [billing.Taxes, { provide: APP_GUARD, useClass: Locked, scope }];
      expect(await (await serve({ imports, providers }))('open/1')).toBe(403);
    });
  });
});

describe('mistaken options', () => {
  it.each([
    [{ bean: [] }, 'Did you mean beans?'],
    [{ package: 'com.acme.*' }, 'is not a dotted name'],
    [{ beans: [undefined] }, 'look for a circular import'],
    [{ beans: [moduleOf('Other', {})] }, 'a module belongs in imports'],
    [{ beans: new Set([billing.Taxes]) }, 'is not a list of classes, or a barrel'],
    [{ beans: Promise.resolve(billing) }, 'is not a list of classes, or a barrel'],
  ])('of forFeature are refused: %j', async (feature: any, expected) => {
    expect(await problemsOf({ imports: [moduleOf('Billing', {}, feature)] })).toEqual([
      { code: 'invalid-options', message: expect.stringContaining(expected) },
    ]);
  });

  it.each([
    [{ enviroment: 'test' }, 'Did you mean environment?'],
    [{ strict: 'yes' }, 'is not true or false'],
    [{ allow: ['unserved-binding'] }, 'is not a list of { code'],
    [{ archives: [{ module: 'Other', descriptor: {} }] }, 'is not a list of { module'],
    [{ conversations: { timeoutMs: 0 } }, 'each a positive whole number'],
    [{ conversations: { timeout: 1000 } }, 'is not { timeoutMs?'],
  ])('of forRoot are refused: %j', async (options: any, expected) => {
    expect(await problemsOf(options)).toEqual([
      { code: 'invalid-options', message: expect.stringContaining(expected) },
    ]);
  });

  it('that give one module two packages are refused', async () => {
    const imports = [CdiModule.forFeature({ package: 'a' }), CdiModule.forFeature({ package: 'b' })];
    expect(await codesOf({ imports })).toEqual(['invalid-options']);
  });

  it.each([
    ['a barrel that is wrapped in an object', { imports: [moduleOf('Billing', {}, { beans: { billing } })] }],
    ['an export with no beans', { imports: [moduleOf('Billing', {}, { export: true })] }],
    ['an archive that is not imported', { archives: [{ module: moduleOf('Other', {}), descriptor: {} }] }],
  ])('that do nothing get a warning: %s', async (_, setup) => {
    await boot(setup);
    expect(warningCodes()).toEqual(['unused-entry']);
  });
});
