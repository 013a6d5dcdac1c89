import { describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { TypeOrmModule } from '@nestjs/typeorm';
import { CdiModule, defineInterceptorBinding, IfEnvironment } from 'nestjs-cdi';
import { expectGolden } from '../support/golden.js';
import { command, FILE, moduleOf, onShop } from './support.js';

const Traced = defineInterceptorBinding('Traced');
@Injectable()
class Unserved {
  @Traced() run() {}
}
const check = (metadata, ...args: string[]) => command(moduleOf(metadata), ['check', FILE, ...args]);

describe('check', () => {
  it('covers the base file and every environment that has a file, and builds no bean', async () => {
    const { code, out, err } = await onShop('check');
    expect([code, err]).toEqual([0, '']);
    expectGolden(out, 'test/cli/golden/check.txt');
  });

  it('fails on a warning with --strict, in the environments that have it', async () => {
    const { code, out } = await onShop('check', '--strict', '--json');
    const { format, ok, deployments } = JSON.parse(out);
    expect([code, format, ok]).toEqual([1, 1, false]);
    expect(deployments.map(({ environment, problems }) => [environment, problems.map((one) => one.code)])).toEqual([
      [null, []],
      ['staging', []],
      ['test', ['unserved-binding']],
    ]);
  });

  it("keeps the application's allow under --strict, and its own strict without", async () => {
    const root = (options) => ({ imports: [CdiModule.forRoot({ descriptor: {}, ...options })], providers: [Unserved] });
    expect((await check(root({ allow: [{ code: 'unserved-binding' }] }), '--strict')).code).toBe(0);
    expect((await check(root({ strict: true }))).code).toBe(1);
  });

  it("lets --env outrank the application's own setting, and takes several", async () => {
    const imports = [CdiModule.forRoot({ descriptor: {}, environment: 'own' })];
    const { out } = await check({ imports }, '--env', 'a', '--env', 'b', '--json');
    expect(JSON.parse(out).deployments.map(({ environment }) => environment)).toEqual(['a', 'b']);
  });

  it('prints problems, and exits with 1', async () => {
    @Injectable()
    class Lonely {
      constructor(@Inject('friend') readonly friend: string) {}
    }
    const { code, out } = await check({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Lonely] });
    expect(code).toBe(1);
    expect(out).toMatch(/^FAILED .*: 1 problem\n\n1\) \[unsatisfied-dependency\] No bean provides "friend"/);
    expect(out).toContain('1 of 1 deployment would not start.');
  });

  it('fails on what start-up leaves for Nest to refuse', async () => {
    interface Clock {
      now(): Date;
    }
    @Injectable()
    class Plain {
      constructor(readonly clock: Clock) {}
    }
    const providers = [
      { provide: 'job', inject: ['queue'], useFactory() {} },
      { provide: 'calm', inject: [{ token: 'extra', optional: true }], useFactory() {} },
    ];
    const foreign = moduleOf({ providers });
    const root = CdiModule.forRoot({
      descriptor: {},
      archives: [{ module: foreign, descriptor: { discoveryMode: 'none' } }],
    });
    const { code, out } = await check({ imports: [root, foreign], providers: [Plain] });
    expect(code).toBe(1);
    expect(out).toMatch(/2 problems[^]*\[missing-type\][^]*Plain, constructor parameter 0[^]*no provider of "queue"/);
  });

  it('passes an application with ConfigModule and TypeORM, and opens no connection', async () => {
    const dataSourceFactory = jest.fn<() => Promise<never>>();
    const imports = [
      ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, load: [() => ({ descriptor: {} })] }),
      TypeOrmModule.forRootAsync({ useFactory: () => ({ type: 'postgres' }), dataSourceFactory }),
      CdiModule.forRootAsync({
        inject: [ConfigService],
        useFactory: (config) => ({ descriptor: config.get('descriptor') }),
      }),
    ];
    expect(await check({ imports })).toEqual({
      code: 0,
      out: expect.stringMatching(/^ok/),
      err: expect.stringMatching(/built ConfigService, "CONFIGURATION\(generated\)"/),
    });
    expect(dataSourceFactory).not.toHaveBeenCalled();
  });

  it('says which environments of conditions it has not checked', async () => {
    @Injectable()
    @IfEnvironment('production')
    class Pager {}
    const { out } = await check({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Pager] });
    expect(out).toContain('Check it with --env production.');
  });

  it('refuses an application without CdiModule', async () => {
    const { code, err } = await check({ providers: [Unserved] });
    expect([code, err]).toEqual([2, expect.stringContaining('does not import CdiModule.forRoot()')]);
  });

  it("passes on Nest's complaint about a module", async () => {
    const { code, err } = await check({ imports: [CdiModule.forRoot(), undefined] });
    expect([code, err]).toEqual([2, expect.stringMatching(/Nest could not read the modules[^]*undefined/)]);
  });

  it('colours only a terminal, and never JSON', async () => {
    const root = moduleOf({ imports: [CdiModule.forRoot({ descriptor: {} })] });
    const isColoured = async (hasColours, ...args) =>
      (await command(root, ['check', FILE, ...args], hasColours)).out.includes('\u001b[');
    expect([await isColoured(true), await isColoured(false), await isColoured(true, '--json')]).toEqual([
      true,
      false,
      false,
    ]);
  });
});

describe('check with forRootAsync', () => {
  function application(useFactory: () => object) {
    const built: string[] = [];
    @Injectable()
    class Vault {
      constructor() {
        built.push('Vault');
      }
    }
    @Injectable()
    class Settings {
      constructor(readonly vault: Vault) {
        built.push('Settings');
      }
    }
    @Injectable()
    class Bystander {
      constructor() {
        built.push('Bystander');
      }
    }
    @Module({ providers: [Vault, Settings, Bystander], exports: [Settings] })
    class SettingsModule {}
    return { built, imports: [CdiModule.forRootAsync({ imports: [SettingsModule], inject: [Settings], useFactory })] };
  }

  it('builds only what the factory injects, and says so', async () => {
    const { built, imports } = application(() => ({ descriptor: {} }));
    const { code, err } = await check({ imports });
    expect([code, built]).toEqual([0, ['Vault', 'Settings']]);
    expect(err).toContain('built Vault, Settings for it');
  });

  it('builds nothing with --descriptor, and says which options that loses', async () => {
    const { built, imports } = application(() => ({ descriptor: {} }));
    const { code, err } = await check({ imports }, '--descriptor', 'test/cli/shop/missing.xml');
    expect([code, built]).toEqual([1, []]);
    expect(err).toContain('was not run, so its strict, allow and archives options did not apply');
  });

  it('names the way out when the factory fails', async () => {
    const { imports } = application(() => Promise.reject(new Error('the vault is sealed')));
    const { code, err } = await check({ imports });
    expect([code, err]).toEqual([2, expect.stringMatching(/--descriptor[^]*the vault is sealed/)]);
  });
});
