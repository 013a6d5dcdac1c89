import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Scope } from '@nestjs/common';
import {
  ApplicationScoped,
  BeanManager,
  BeforeDestroyed,
  Dependent,
  Destroyed,
  Disposes,
  Initialized,
  Instance,
  Lookup,
  Observes,
  PostConstruct,
  PreDestroy,
  Produces,
  RequestScoped,
  Shutdown,
  Startup,
} from 'nestjs-cdi';
import { moduleOf, trace } from '../../deployment/resolution/fixtures.js';
import { boot, codesOf, compile, logged } from '../../support/boot.js';
import { resource } from './resource.js';

describe('creation', () => {
  it("LIF-01 goes constructor, properties, @PostConstruct() from the base class down, and then Nest's hooks", async () => {
    abstract class Base {
      @Inject('word') readonly inherited: string;
      @PostConstruct() first() {
        trace.push(`base ${this.inherited}`);
      }
    }
    @Injectable()
    class Service extends Base {
      constructor() {
        super();
        trace.push(`constructor ${this.inherited}`);
      }
      @PostConstruct() second() {
        trace.push('own');
      }
      onModuleInit() {
        trace.push('hook');
      }
    }
    await boot({ providers: [Service, { provide: 'word', useValue: 'set' }] });
    expect(trace).toEqual(['constructor undefined', 'base set', 'own', 'hook']);
  });

  it('LIF-02 refuses a disposed or event parameter in a constructor', async () => {
    for (const mark of [Observes(), Disposes()]) {
      @Injectable()
      class Odd {
        constructor(@mark _: BeanManager) {}
      }
      expect(await codesOf({ providers: [Odd] })).toEqual(['misplaced-annotation']);
    }
  });

  it('awaits callbacks in dependency order and its reverse, across modules and plain providers', async () => {
    const Pool = resource('Pool');
    const plain = { provide: 'plain', useFactory: () => ({}), inject: [Pool] };
    const Repository = resource('Repository', { needs: ['plain'] });
    const Data = moduleOf('Data', { providers: [Repository, plain, Pool], exports: [Repository] });
    await (await boot({ imports: [Data], providers: [resource('Service', { needs: [Repository] })] })).close();
    expect(trace).toEqual(['+Pool', '+Repository', '+Service', '-Service', '-Repository', '-Pool']);
  });

  it('runs callbacks once on a value, on what a factory makes, and on an aliased bean', async () => {
    const [Value, Made, Aliased] = ['Value', 'Made', 'Aliased'].map((name) => resource(name));
    const providers = [
      { provide: 'value', useValue: new Value() },
      { provide: 'made', useFactory: async () => new Made() },
      Aliased,
      { provide: 'alias', useExisting: Aliased },
      { provide: 'handed on', useFactory: (bean) => bean, inject: [Aliased] },
    ];
    await (await boot({ providers })).close();
    expect(trace.sort()).toEqual(['+Aliased', '+Made', '+Value', '-Aliased', '-Made', '-Value']);
  });

  it('LIF-06 gives an error to whoever asked, destroys what was built for the bean, and skips its @PreDestroy()', async () => {
    const Part = resource('Part', { scope: Dependent() });
    const Broken = resource('Broken', { scope: Dependent(), needs: [Part], fails: 'start' });
    const app = await boot({ providers: [Part, Broken] });
    await expect(app.get(BeanManager).select(Broken).resolve()).rejects.toThrow('Broken cannot start');
    await app.close();
    expect(trace).toEqual(['+Part', '-Part']);
  });

  it('LIF-07 leaves alone an object made with new, or by calling a producer', async () => {
    const Job = resource('Job', { scope: Dependent() });
    @Injectable()
    class Maker {
      @Produces('job') @Dependent() make() {
        return new Job();
      }
      drop(@Disposes('job') _: unknown) {
        trace.push('disposed');
      }
    }
    const app = await boot({ providers: [Job, Maker] });
    expect(app.get(Maker).make()).toBeInstanceOf(Job);
    await app.close();
    expect(trace).toEqual([]);
  });
});

describe('destruction', () => {
  const Part = resource('Part', { scope: Dependent() });

  it.each([Dependent(), Injectable({ scope: Scope.TRANSIENT })])(
    'LIF-03 LIF-04 goes @PreDestroy(), and then the dependent objects that were injected',
    async (scope) => {
      const Owned = resource('Owned', { scope });
      await (await boot({ providers: [Owned, resource('Owner', { needs: [Owned] })] })).close();
      expect(trace).toEqual(['+Owned', '+Owner', '-Owner', '-Owned']);
    },
  );

  it('LIF-04 of a scoped bean takes what it injected and what it looked up', async () => {
    @RequestScoped()
    class Visit {
      @Inject(Part) readonly part: unknown;
      @Lookup(Part) readonly parts: Instance<unknown>;
    }
    const app = await boot({ providers: [Part, Visit] });
    const beans = app.get(BeanManager);
    await beans.runInRequest(async () => void (await (await beans.select(Visit).resolve()).parts.resolve()));
    expect(trace).toEqual(['+Part', '+Part', '-Part', '-Part']);
  });

  it('of a looked-up object comes before that of the singletons it needs', async () => {
    const Pool = resource('Pool');
    const Job = resource('Job', { scope: Dependent(), needs: [Pool] });
    @Injectable()
    class Runner {
      @Lookup(Job) readonly jobs: Instance<unknown>;
      @PreDestroy() end() {}
    }
    const app = await boot({ providers: [Runner, Job, Pool] });
    await app.get(Runner).jobs.resolve();
    await app.close();
    expect(trace).toEqual(['+Pool', '+Job', '-Job', '-Pool']);
  });

  it('LIF-05 of a dependent bean built for one call, and of its arguments, follows that call', async () => {
    @Dependent()
    class Helper {
      @Produces() make(): number {
        return trace.push('produced');
      }
      hear(@Observes() _event: Startup, @Inject(Part) _part: unknown) {
        trace.push('heard');
      }
      @PreDestroy() end() {
        trace.push('-Helper');
      }
    }
    await boot({ providers: [Helper, Part] });
    expect(trace).toEqual(['produced', '-Helper', '+Part', 'heard', '-Part', '-Helper']);
  });

  it('LIF-06 logs a failing destructor or disposer, and goes on with the rest', async () => {
    const Pool = resource('Pool');
    const Broken = resource('Broken', { needs: [Pool, Part], fails: 'end' });
    @Injectable()
    class Maker {
      @Produces() make(@Inject(Broken) _: unknown): number {
        return 1;
      }
      drop(@Disposes() _: number) {
        throw new Error('stuck');
      }
    }
    await (await boot({ providers: [Pool, Part, Broken, Maker] })).close();
    expect(trace.slice(3)).toEqual(['-Part', '-Pool']);
    expect(logged.error).toEqual([
      'Destroying Maker.make failed: stuck',
      'Destroying Broken failed: Broken cannot end',
    ]);
  });

  it("runs a subclass's and its base class's callbacks even if one fails", async () => {
    @Injectable()
    class Sub extends resource('Base', { fails: 'end' }) {
      @PreDestroy() release() {
        trace.push('-Sub');
      }
    }
    await (await boot({ providers: [Sub] })).close();
    expect([trace.at(-1), logged.error]).toEqual(['-Sub', ['Destroying Sub failed: Base cannot end']]);
  });

  it('happens once, even if the application was never initialized', async () => {
    const app = await compile({ providers: [resource('Pool')] });
    await app.close();
    await app.close();
    expect(trace).toEqual(['+Pool', '-Pool']);
  });
});

it("LIF-08 the application's events surround Nest's hooks and the destruction of beans", async () => {
  @Injectable()
  class Witness {
    initialized(@Observes(Object) @Initialized(ApplicationScoped) _: object) {
      trace.push('initialized');
    }
    started(@Observes() _: Startup) {
      trace.push('startup');
    }
    stopping(@Observes() _: Shutdown) {
      trace.push('shutdown');
    }
    before(@Observes(Object) @BeforeDestroyed(ApplicationScoped) _: object) {
      trace.push('before destroyed');
    }
    static after(@Observes(Object) @Destroyed(ApplicationScoped) _: object) {
      trace.push('destroyed');
    }
    onApplicationBootstrap() {
      trace.push('start hook');
    }
    onApplicationShutdown() {
      trace.push('stop hook');
    }
  }
  await (await boot({ providers: [Witness, resource('Pool', { scope: ApplicationScoped() })] })).close();
  expect(trace.join(', ')).toBe(
    '+Pool, start hook, initialized, startup, shutdown, stop hook, before destroyed, -Pool, destroyed',
  );
});
