import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, type ModuleMetadata } from '@nestjs/common';
import { LazyModuleLoader, NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { BeanManager, CdiModule, Observes, Startup } from 'nestjs-cdi';
import { trace, Traced, Tracer } from '../ecosystem/support.js';
import { closeAfterTest, logger } from '../support/boot.js';

function moduleOf(metadata: ModuleMetadata) {
  @Module(metadata)
  class Plugin {}
  return Plugin;
}

async function start(metadata: ModuleMetadata, moduleIdGeneratorAlgorithm?: 'deep-hash') {
  const options = { logger, abortOnError: false, moduleIdGeneratorAlgorithm };
  return closeAfterTest(await NestFactory.createApplicationContext(moduleOf(metadata), options));
}

@Injectable()
class Vault {
  starts = 0;
  constructor(readonly manager: BeanManager) {}
  @Traced() open() {}
  hear(@Observes() _: Startup) {
    this.starts++;
  }
}

const plugin = (options?) => moduleOf({ imports: [CdiModule.forRoot(options)], exports: [CdiModule] });
const options = { descriptor: { interceptors: [Tracer] }, strict: true };

describe('CdiModule without forRoot()', () => {
  const missingRoot = { problems: [{ code: 'missing-root' }] };

  it('stops start-up, since no binding would run', async () => {
    await expect(start({ imports: [CdiModule] })).rejects.toMatchObject(missingRoot);
  });

  it.each([
    ['itself', () => CdiModule],
    ['forFeature()', () => CdiModule.forFeature({})],
  ])('is not taken in by a mocker, imported as %s', async (_, imported) => {
    const builder = Test.createTestingModule({ imports: [imported()] }).useMocker(() => ({}));
    await expect(builder.compile()).rejects.toMatchObject(missingRoot);
  });

  it('is harmless beside a forRoot()', async () => {
    const app = await start({ imports: [CdiModule, CdiModule.forRoot(options)], providers: [Vault, Tracer] });
    app.get(Vault).open();
    expect(trace).toEqual(['Vault.open']);
  });
});

describe('calls of forRoot() with no options', () => {
  it.each([undefined, 'deep-hash'] as const)('merge into one deployment (module ids: %s)', async (ids) => {
    const app = await start({ imports: [plugin(), plugin({}), plugin()], providers: [Vault] }, ids);
    expect(app.get(Vault).starts).toBe(1);
    expect(app.get(BeanManager, { each: true })).toEqual([app.get(Vault).manager]);
  });

  it.each([
    ['before it', () => [plugin(), CdiModule.forRoot(options)]],
    ['after it', () => [CdiModule.forRoot(options), plugin()]],
    ['around an asynchronous one', () => [plugin(), CdiModule.forRootAsync({ useFactory: () => options }), plugin()]],
  ])('give way to the call with options, %s', async (_, imports) => {
    const app = await start({ imports: imports(), providers: [Vault, Tracer] });
    app.get(Vault).open();
    expect([trace, app.get(Vault).starts]).toEqual([['Vault.open'], 1]);
  });

  it('join the running application from a lazily loaded module, where one with options is refused', async () => {
    const app = await start({ imports: [CdiModule.forRoot(options)], providers: [Tracer] });
    const load = (module) => app.get(LazyModuleLoader).load(() => module);
    const lazy = await load(moduleOf({ imports: [plugin()], providers: [Vault] }));
    lazy.get(Vault).open();
    expect(trace).toEqual(['Vault.open']);
    expect(lazy.get(Vault).manager).toBe(app.get(BeanManager));
    await expect(load(plugin({ strict: true }))).rejects.toMatchObject({ problems: [{ code: 'duplicate-root' }] });
  });

  it('do not excuse two with options', async () => {
    const imports = [plugin(), plugin({ strict: true }), plugin({ environment: 'test' })];
    await expect(start({ imports })).rejects.toMatchObject({ problems: [{ code: 'duplicate-root' }] });
  });
});
