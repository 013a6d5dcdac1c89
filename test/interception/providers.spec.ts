import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, Scope } from '@nestjs/common';
import { BeanManager, Dependent, Produces, RequestScoped } from 'nestjs-cdi';
import { boot, codesOf, compile, problemsOf } from '../support/boot.js';
import { Log, Logged, trace, tracer, warnings } from './tracing.js';

@Injectable()
class Vault {
  audit() {
    this.open();
  }
  @Logged() open() {}
}
@Injectable()
@Logged()
class Till {
  count() {}
}

describe('an instance whose class carries bindings', () => {
  @Injectable()
  class Maker {
    @Produces('vault') make() {
      return new Vault();
    }
  }
  it.each<[string, any]>([
    ['useClass', { provide: 'vault', useClass: Vault }],
    ['a factory', { provide: 'vault', useFactory: () => new Vault() }],
    ['an asynchronous factory', { provide: 'vault', useFactory: () => Promise.resolve(new Vault()) }],
    ['a value', { provide: 'vault', useValue: new Vault() }],
    ['a promised value', { provide: 'vault', useValue: Promise.resolve(new Vault()) }],
    ['a producer', Maker],
    ['a transient provider', { provide: 'vault', useClass: Vault, scope: Scope.TRANSIENT }],
    ["Nest's request scope", { provide: 'vault', useClass: Vault, scope: Scope.REQUEST }],
    ['a request-scoped factory', { provide: 'vault', useFactory: () => new Vault(), scope: Scope.REQUEST }],
  ])('is intercepted, self-calls included, when it comes from %s', async (_, provider) => {
    @Injectable()
    class Bank {
      constructor(@Inject('vault') readonly vault: Vault) {}
    }
    const { vault } = await (await boot({ providers: [Log, provider, Bank], strict: true })).resolve(Bank);
    vault.open();
    vault.audit();
    expect(trace).toEqual(['Log:open', 'Log:open']);
  });

  it('is intercepted behind a scoped reference', async () => {
    @RequestScoped()
    class Visit extends Vault {}
    const app = await boot({ providers: [Log, Visit] });
    await app.get(BeanManager).runInRequest(() => [app.get(Visit).open(), app.get(Visit).audit()]);
    expect(trace).toEqual(['Log:open', 'Log:open']);
  });

  it("is intercepted behind another library's proxy, if its token names the class", async () => {
    const app = await boot({ providers: [Log, { provide: Vault, useFactory: () => new Proxy(new Vault(), {}) }] });
    app.get(Vault).audit();
    expect(trace).toEqual(['Log:open']);
  });

  it('is intercepted once when several providers hand it out', async () => {
    const till = new Till();
    const app = await boot({
      providers: [
        Log,
        { provide: Till, useValue: till },
        { provide: 'same', useValue: till },
        { provide: 'alias', useExisting: Till },
        { provide: 'passed', useFactory: (given) => given, inject: [Till] },
      ],
    });
    for (const token of [Till, 'same', 'alias', 'passed']) app.get(token).count();
    expect(trace).toHaveLength(4);
  });

  it("gets the bindings of the subclass that a factory returns, and a warning for that subclass's scope", async () => {
    abstract class Drawer {
      abstract count(): void;
    }
    @Dependent()
    @Logged()
    class CashDrawer extends Drawer {
      count() {}
    }
    (await boot({ providers: [Log, { provide: Drawer, useFactory: () => new CashDrawer() }] })).get(Drawer).count();
    expect([trace, warnings()]).toEqual([['Log:count'], [expect.stringContaining('its scope will have no effect')]]);
  });

  it('keeps its own dependencies when two modules provide its class', async () => {
    @Injectable()
    class Greeter {
      constructor(@Inject('word') private readonly word: string) {}
      @Logged() greet() {
        return this.word;
      }
    }
    const modules = ['hello', 'hej'].map((word) => {
      @Module({ providers: [Greeter, { provide: 'word', useValue: word }] })
      class Language {}
      return Object.defineProperty(Language, 'name', { value: word });
    });
    const app = await boot({ imports: modules, providers: [Log] });
    expect(modules.map((module) => app.select(module).get(Greeter, { strict: true }).greet())).toEqual([
      'hello',
      'hej',
    ]);
    expect(trace).toHaveLength(2);
  });
});

describe('an object that the library did not construct', () => {
  it('is left unchanged, and may be frozen or shared, if only its class has bindings', async () => {
    const till = Object.freeze(new Till());
    const providers = [Log, { provide: Till, useValue: till }];
    for (const app of [await boot({ providers }), await boot({ providers })]) app.get(Till).count();
    till.count();
    expect(trace).toHaveLength(2);
  });

  it('is refused if it is frozen and its self-calls need intercepting', async () => {
    expect(await problemsOf({ providers: [Log, { provide: Vault, useValue: Object.freeze(new Vault()) }] })).toEqual([
      { code: 'unmanageable-instance', message: expect.stringContaining('frozen') },
    ]);
  });

  it('is refused while another application has it, and given back when that one stops', async () => {
    const value = { provide: Vault, useValue: new Vault() };
    const first = await compile({ providers: [Log, value] });
    expect(await codesOf({ providers: [Log, value] })).toEqual(['unmanageable-instance']);
    await first.close();
    expect(Reflect.ownKeys(value.useValue)).toEqual([]);

    const Other = tracer('Other', Logged());
    (await boot({ providers: [Other, value], descriptor: { interceptors: [Other] } })).get(Vault).audit();
    expect(trace).toEqual(['Other:open']);
  });

  it("loses a stopped application's interceptors, even if that one held it as a dependent product", async () => {
    const vault = new Vault();
    @Injectable()
    class Maker {
      @Produces() @Dependent() make(): Vault {
        return vault;
      }
    }
    const first = await compile({ providers: [Log, Maker] });
    first.get(BeanManager).select(Vault).get();
    await first.close();
    const Other = tracer('Other', Logged());
    const providers = [Other, { provide: Vault, useValue: vault }];
    (await boot({ providers, descriptor: { interceptors: [Other] } })).get(Vault).open();
    expect(trace).toEqual(['Other:open']);
  });
});

describe('two applications in one process', () => {
  it('each run their own chain around one class', async () => {
    const [A, B] = ['A', 'B'].map((name) => tracer(name, Logged()));
    const apps = await Promise.all(
      [[A], [B, A], []].map((interceptors) => boot({ providers: [A, B, Vault], descriptor: { interceptors } })),
    );
    expect(apps.map((app) => (app.get(Vault).audit(), trace.splice(0)))).toEqual([
      ['A:open'],
      ['B:open', 'A:open'],
      [],
    ]);
  });
});
