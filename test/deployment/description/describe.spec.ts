import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, Optional, Scope } from '@nestjs/common';
import { APP_GUARD, LazyModuleLoader } from '@nestjs/core';
import * as cdi from 'nestjs-cdi';
import { takeSnapshot } from '../../../lib/cli/take-snapshot.js';
import type { Description } from '../../../lib/deployment/description/description.js';
import { AppModule } from '../../cli/shop/app.module.js';
import { boot, type Setup } from '../../support/boot.js';

const described = async (setup: Setup) => (await boot(setup)).get(cdi.BeanManager).describe() as Description;
const beanIn = ({ beans }: Description, label: string) => beans.find((bean) => bean.label === label)!;

const Logged = cdi.defineInterceptorBinding('Logged');

@cdi.Interceptor()
@Logged()
@cdi.Priority(10)
class BirthLog {
  @cdi.AroundConstruct() built(call: cdi.LifecycleContext) {
    return call.proceed();
  }
}

describe('BeanManager.describe()', () => {
  it('keeps to format 1', async () => {
    const request = { file: 'app.js', descriptor: 'test/cli/shop/beans.xml', strict: false, timeoutSeconds: 1 };
    const { description } = await takeSnapshot(AppModule, { ...request, environment: 'production' });
    expect(description).toEqual(JSON.parse(readFileSync('test/deployment/description/golden/format-1.json', 'utf8')));
  });

  it('gives a running application what the command sees, as plain JSON', async () => {
    const options = { descriptor: 'test/cli/shop/beans.xml', environment: 'test' };
    const { imports, providers, controllers } = Object.fromEntries(
      ['imports', 'providers', 'controllers'].map((key) => [key, Reflect.getMetadata(key, AppModule)]),
    );
    const running = await described({ ...options, imports: imports.slice(1), providers, controllers });
    const { description } = await takeSnapshot(AppModule, { ...options, file: '', strict: false, timeoutSeconds: 1 });
    expect(running.warnings).toHaveLength(1);
    expect(JSON.parse(JSON.stringify(running))).toEqual(running);
    expect(JSON.stringify(running, null, 1).replaceAll('RootTestModule', 'AppModule')).toBe(
      JSON.stringify(description, null, 1),
    );
  });

  it('holds no value of a provider or of an environment variable', async () => {
    process.env.DESCRIBE_TEST_KEY = 'hunter2';
    @Injectable()
    class Keys {
      field = 'hunter2';
      @cdi.Produces(String) key = 'hunter2';
      constructor(@Inject('mocked') readonly mocked: object) {}
    }
    @Injectable()
    class Debugger {}
    const description = await described({
      providers: [
        Keys,
        Debugger,
        { provide: 'value', useValue: { password: 'hunter2' } },
        { provide: 'made', useFactory: () => 'hunter2' },
      ],
      descriptor: { excludes: [{ name: 'Debugger', ifSystemProperty: [{ name: 'DESCRIBE_TEST_KEY' }] }] },
      customize: (builder) => builder.useMocker(() => ({ token: 'hunter2' })),
    }).finally(() => delete process.env.DESCRIBE_TEST_KEY);
    expect(description.beans.map(({ label }) => label)).toEqual(['Keys', 'Keys.key', 'Debugger', '"value"', '"made"']);
    expect(beanIn(description, 'Debugger').reason).toContain('is excluded by');
    expect(JSON.stringify(description)).not.toContain('hunter2');
  });

  it('gives namesakes, and tokens that Nest makes up, ids that are unique and the same on every run', async () => {
    const idsOfRun = async () => {
      const namesake = () => {
        @Injectable()
        class Twin {}
        return Twin;
      };
      const feature = () => {
        @Module({ providers: [namesake(), namesake()] })
        class Feature {}
        return Feature;
      };
      const providers = [{ provide: APP_GUARD, useValue: { canActivate: () => true } }];
      return (await described({ imports: [feature(), feature()], providers })).beans.map(({ id }) => id);
    };
    const ids = await idsOfRun();
    expect(ids).toEqual([
      'RootTestModule/"APP_GUARD"',
      'Feature/Twin',
      'Feature/Twin#2',
      'Feature#2/Twin',
      'Feature#2/Twin#2',
    ]);
    expect(await idsOfRun()).toEqual(ids);
  });

  it('says what each kind of point gets, and why', async () => {
    abstract class Plugin {}
    abstract class Cache {}
    abstract class Clock {}
    @Injectable()
    class Base extends Plugin {}
    @Injectable()
    @cdi.Specializes()
    class Special extends Base {}
    @Injectable()
    @cdi.Reserve()
    class NoCache extends Cache {}
    @Injectable({ scope: Scope.REQUEST })
    class PerRequest {}
    @Injectable()
    class User {
      constructor(
        readonly plugin: Base,
        readonly cache: Cache,
        readonly clock: Clock,
        readonly perRequest: PerRequest,
        readonly beans: cdi.BeanManager,
        @cdi.InjectAll(Plugin) readonly all: Plugin[],
        @cdi.Lookup(Cache) readonly caches: cdi.Instance<Cache>,
        @Optional() @Inject('extra') readonly extra: unknown,
      ) {}
    }
    const description = await described({
      providers: [Base, Special, NoCache, PerRequest, User],
      customize: (builder) => builder.overrideProvider(Clock).useValue({}),
    });
    const { points, scope } = beanIn(description, 'User');
    const labelOf = (id: string) => description.beans.find((bean) => bean.id === id)?.label;
    expect(scope).toBe('Scope.REQUEST');
    expect(points.map(({ kind, beans, why }) => [kind, beans.map(labelOf).join(), why])).toEqual([
      ['bean', 'Special', 'it specializes the bean that would match'],
      ['bean', 'NoCache', 'a reserve, and nothing else matches'],
      ['bean', 'Clock', 'a test overrides the provider'],
      ['bean', 'PerRequest', "Nest's provider of this token"],
      ['built-in', '', 'provided by the container'],
      ['all', 'Special', 'every enabled match, by priority'],
      ['lookup', 'NoCache', 'looked up when it is used'],
      ['absent', '', 'optional, and nothing provides it'],
    ]);
  });

  it("lists lifecycle chains, links enabled by priority, and the class's own interceptor method", async () => {
    @cdi.Interceptor()
    @cdi.Priority(10)
    class Log extends BirthLog {
      @cdi.AroundInvoke() called(call: cdi.InvocationContext) {
        return call.proceed();
      }
    }
    @Injectable()
    @Logged()
    class Job {
      run() {}
      onModuleInit() {}
      @cdi.AroundInvoke() own(call: cdi.InvocationContext) {
        return call.proceed();
      }
    }
    const { methods } = beanIn(await described({ providers: [Log, Job] }), 'Job');
    expect(
      methods.map(({ name, bindings, chain }) => [
        name,
        ...bindings,
        ...chain.map((link) => `${link.label} ${link.enabledBy}`),
      ]),
    ).toEqual([
      ['constructor', '@Logged()', 'Log.built @Priority(10)'],
      ['run', '@Logged()', 'Log.called @Priority(10)', 'Job.own null'],
      ['onModuleInit'],
      ['own'],
    ]);
  });

  it('does not call a binding unserved that bundles others, or that only a lifecycle interceptor serves', async () => {
    const Bundle = cdi.defineInterceptorBinding('Bundle', { includes: [Logged()] });

    @Injectable()
    @Bundle()
    class Job {
      run() {}
    }
    const { methods } = beanIn(await described({ providers: [BirthLog, Job] }), 'Job');
    expect(methods[1]).toMatchObject({ name: 'run', bindings: ['@Bundle()', '@Logged()'], unserved: [] });
  });

  it('lists under each Event the observers that it does reach, in the order in which they run', async () => {
    const Urgent = cdi.defineQualifier('Urgent');
    const heard: string[] = [];
    class Note {}
    @Injectable()
    class Desk {
      @Urgent() urgent: cdi.Event<Note>;
      constructor(readonly plain: cdi.Event<Note>) {}
      any(@cdi.Observes() _: Note) {
        heard.push('any');
      }
      first(@cdi.Observes() @Urgent() @cdi.Priority(1) _: Note) {
        heard.push('first');
      }
      unqualified(@cdi.Observes() @cdi.Default() _: Note) {
        heard.push('unqualified');
      }
      started(@cdi.Observes() _: cdi.Startup) {}
    }
    const app = await boot({ providers: [Desk] });
    const { events } = app.get(cdi.BeanManager).describe() as Description;
    const listed = events.map(({ observers }) => observers.map((id) => id.split('.')[1]));
    const actual = [app.get(Desk).plain, app.get(Desk).urgent].map(
      (event) => (event.fireSync(new Note()), heard.splice(0)),
    );
    expect(listed).toEqual(actual);
    expect(actual).toEqual([
      ['any', 'unqualified'],
      ['first', 'any'],
    ]);
  });

  it('grows by a lazily loaded module, with its warnings', async () => {
    @Injectable()
    class Late {
      @Logged() run() {}
    }
    @Module({ providers: [Late] })
    class LateModule {}
    const app = await boot({});
    await app.get(LazyModuleLoader).load(() => LateModule);
    expect(app.get(cdi.BeanManager).describe()).toMatchObject({
      beans: [{ id: 'LateModule/Late', methods: [{ name: 'run', unserved: ['@Logged()'], chain: [] }] }],
      warnings: [{ code: 'unserved-binding' }],
    });
  });
});
