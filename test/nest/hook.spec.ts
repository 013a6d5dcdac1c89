import { describe, expect, it, jest } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader, NestFactory } from '@nestjs/core';
import { CdiModule } from 'nestjs-cdi';
import { trace, traced, Traced, Tracer } from '../ecosystem/support.js';
import { boot, closeAfterTest } from '../support/boot.js';

const QUIET = { logger: false, abortOnError: false } as const;
const NOT_INSTALLED = { problems: [{ code: 'hook-not-installed' }] };

@Injectable()
@Traced()
class Vault {
  open() {}
}

function rootModule() {
  @Module({ imports: [CdiModule.forRoot({ descriptor: { interceptors: [Tracer] } })], providers: [Vault, Tracer] })
  class Root {}
  return Root;
}

describe('the hook into Nest', () => {
  it('stops an application that a second copy of Nest starts', async () => {
    let secondFactory!: typeof NestFactory;
    await jest.isolateModulesAsync(async () => {
      secondFactory = (await import('@nestjs/core')).NestFactory;
    });
    expect(secondFactory).not.toBe(NestFactory);
    await expect(secondFactory.createApplicationContext(rootModule(), QUIET)).rejects.toMatchObject(NOT_INSTALLED);
  });

  it('refuses forRoot() in a lazily loaded module, which comes too late for it', async () => {
    @Module({})
    class Plain {}
    const app = closeAfterTest(await NestFactory.createApplicationContext(Plain, QUIET));
    await expect(app.get(LazyModuleLoader).load(rootModule)).rejects.toMatchObject(NOT_INSTALLED);
  });

  it('passes over an application without CdiModule, in a process that has one with it', async () => {
    @Module({ providers: [Vault, Tracer] })
    class Plain {}
    const withCdi = await boot(traced({ providers: [Vault] }));
    const without = closeAfterTest(await NestFactory.createApplicationContext(Plain, QUIET));
    without.get(Vault).open();
    expect([Object.getPrototypeOf(without.get(Vault)) === Vault.prototype, trace.length]).toEqual([true, 0]);
    withCdi.get(Vault).open();
    expect(trace).toEqual(['Vault.open']);
  });
});
