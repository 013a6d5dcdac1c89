import { describe, expect, it } from '@jest/globals';
import { Controller, forwardRef, Get, Inject, Injectable, Module, UseGuards, type DynamicModule } from '@nestjs/common';
import { APP_GUARD, LazyModuleLoader } from '@nestjs/core';
import { CdiModule } from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf } from '../../support/boot.js';
import { has, marker, moduleOf, serve } from './support.js';

const excluding = (...names: string[]) => ({ excludes: names.map((name) => ({ name })) });
const missingSettings = () => {
  throw new Error('CLOUD_KEY is not set');
};
const failing = (provide: string) => ({ providers: [{ provide, useFactory: missingSettings }], exports: [provide] });
const valued = (provide: string) => ({ providers: [{ provide, useValue: provide }], exports: [provide] });
const globally = (name: string, metadata: object): Promise<DynamicModule> =>
  Promise.resolve({ module: moduleOf(name, {}), global: true, ...metadata });
const needing = (token: string) => ({ provide: `needs ${token}`, useFactory: (value) => value, inject: [token] });

describe('excluding a module by name', () => {
  it('takes along its factories and what only it imports, at any depth', async () => {
    const settings = moduleOf('SettingsModule', {
      imports: [moduleOf('VaultModule', failing('vault'))],
      ...failing('key'),
    });
    const imports = [
      moduleOf('CloudModule', { imports: [settings, globally('Sdk', failing('sdk'))], ...failing('client') }),
    ];
    const app = await boot({ imports, descriptor: excluding('CloudModule'), strict: true });
    expect(['client', 'key', 'vault', 'sdk'].filter((token) => has(app, token))).toEqual([]);
  });

  it('keeps what others import, with its own imports', async () => {
    const shared = moduleOf('SharedModule', { imports: [moduleOf('DeepModule', valued('deep'))], ...valued('shared') });
    const config = globally('ConfigModule', valued('config'));
    const cloud = moduleOf('CloudModule', { imports: [shared, config], ...failing('client') });
    const imports = [cloud, moduleOf('ShopModule', { imports: [shared, config] })];
    const app = await boot({ imports, descriptor: excluding('CloudModule') });
    expect(['shared', 'deep', 'config'].map((token) => app.get(token))).toEqual(['shared', 'deep', 'config']);
  });

  it('keeps a global module that others inject from, directly or through what it exports', async () => {
    const inner = moduleOf('InnerModule', valued('inner'));
    const globals = [globally('Direct', valued('direct')), globally('Outer', { imports: [inner], exports: [inner] })];
    const imports = [moduleOf('CloudModule', { imports: globals })];
    const app = await boot({
      imports,
      providers: ['direct', 'inner'].map(needing),
      descriptor: excluding('CloudModule'),
    });
    expect([app.get('needs direct'), app.get('needs inner')]).toEqual(['direct', 'inner']);
  });

  it('takes along modules that import each other, and one that two excluded modules share', async () => {
    const one = moduleOf('One', { imports: [forwardRef(() => other)], ...failing('one') });
    const other = moduleOf('Other', { imports: [one], ...failing('other') });
    const imports = [moduleOf('Cloud', { imports: [one] }), moduleOf('Backup', { imports: [other] })];
    expect(has(await boot({ imports, descriptor: excluding('Cloud', 'Backup') }), 'one')).toBe(false);
  });

  it("runs neither the module's class nor its hooks, middleware, guards or routes", async () => {
    @Injectable()
    class Keyed {
      constructor(@Inject('client') readonly client: unknown) {}
    }
    @Controller('cloud')
    @UseGuards(Object.assign(Keyed, { canActivate: () => true }))
    class Routes {
      @Get() get() {}
    }
    @Module({ controllers: [Routes], ...failing('client') })
    class CloudModule {
      constructor(@Inject('client') readonly client: unknown) {}
      onModuleInit = missingSettings;
      configure() {
        missingSettings();
      }
    }
    expect(await (await serve({ imports: [CloudModule], descriptor: excluding('CloudModule') }))('cloud')).toBe(404);
    expect(logged.warn).toEqual([]);
  });

  it("ignores the module's own descriptor", async () => {
    const imports = [
      moduleOf('Cloud', { providers: [marker('Signer')] }, { descriptor: { interceptors: ['Signer'] } }),
    ];
    await boot({ imports, descriptor: excluding('Cloud'), strict: true });
  });

  it('leaves another importer the beans of a feature that they share', async () => {
    @Injectable()
    class Clock {}
    const feature = CdiModule.forFeature({ beans: [Clock] });
    const imports = ['Cloud', 'Shop'].map((name) => moduleOf(name, { imports: [feature] }));
    expect((await boot({ imports, descriptor: excluding('Cloud') })).get(Clock)).toBeInstanceOf(Clock);
  });

  it('never removes a global guard', async () => {
    @Controller('open')
    class Open {
      @Get() get() {}
    }
    const guard = { provide: APP_GUARD, useFactory: () => ({ canActivate: () => false }), inject: ['key'] };
    const auth = moduleOf('Auth', { providers: [guard, ...valued('key').providers] });
    const setup = { imports: [moduleOf('Cloud', { imports: [auth] })], controllers: [Open] };
    expect(await (await serve({ ...setup, descriptor: excluding('Cloud') }))('open')).toBe(403);
    expect(await codesOf({ ...setup, descriptor: excluding('Auth') })).toEqual(['unsatisfied-dependency']);
  });

  it('is named as the cause where something is missed', async () => {
    const settings = moduleOf('Settings', valued('key'));
    const imports = [moduleOf('Cloud', { imports: [settings], exports: [settings] })];
    const [{ message }] = await problemsOf({ imports, providers: [needing('key')], descriptor: excluding('Cloud') });
    expect(message).toContain('is in Settings, which is imported only through Cloud, which is excluded by');
  });

  it('holds for a module that is loaded lazily', async () => {
    const cloud = moduleOf('Cloud', { imports: [moduleOf('Settings', failing('key'))], ...failing('client') });
    const app = await boot({ descriptor: excluding('Cloud'), allow: [{ code: 'unused-entry' }] });
    const loaded = await app
      .get(LazyModuleLoader)
      .load(() => moduleOf('Reports', { imports: [cloud], ...valued('report') }));
    expect(loaded.get('report')).toBe('report');
  });
});
