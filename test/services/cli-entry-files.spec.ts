import path from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { buildSync } from 'esbuild';
import { compiledApplication } from './support/compiled-application.js';

const NEST = `
  import { Injectable, Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
`;
const rootModule = (imports = 'CdiModule.forRoot()') => `${NEST}
  ${imports.includes('CdiModule') ? "import { CdiModule } from 'nestjs-cdi';" : ''}
  @Injectable() class Client { constructor() { console.log('built'); } }
  @Module({ imports: [${imports}], providers: [Client, { provide: process.env.SETTING ?? 'unset', useValue: 1 }] })
  export class AppModule {}`;
const START = `
  async function start() {
    process.env.SETTING = 'loaded';
    const { AppModule } = await import('./app.module.js');
    const app = await NestFactory.create(AppModule).catch(() => console.log('failed'));
    console.log('started');
  }`;

const application = (main: string, type: 'module' | 'commonjs' = 'module', files = {}) =>
  compiledApplication(
    {
      'nest-cli.json': '{}',
      'dist/beans.xml': '',
      'dist/beans.test.xml': '',
      'dist/app.module.ts': rootModule(),
      'dist/main.ts': NEST + main,
      ...files,
    },
    type,
  );

/** Which descriptors were deployed, and whether the module saw what the entry file had set. */
function outcomeOf({ code, out, err }) {
  const deployments = JSON.parse(out).deployments ?? [];
  const labels = deployments.flatMap(({ beans }) => beans.map(({ label }) => label));
  return { code, err, files: deployments.map(({ descriptor }) => descriptor), isSet: labels.includes('"loaded"') };
}
const INSPECTED = { code: 0, err: '', files: ['dist/beans.xml', 'dist/beans.test.xml'], isSet: true };

describe('the command, given an entry file', () => {
  it.each([
    ['module', 'await start();'],
    ['module', 'setTimeout(start, 50);'],
    ['commonjs', 'void start();'],
    ['commonjs', 'if (require.main === module) void start();'],
  ] as const)('runs a %s one with "%s" until it calls NestFactory, and builds nothing', (type, call) => {
    expect(outcomeOf(application(START + call, type).run('report --json'))).toEqual(INSPECTED);
  });

  it('lets it open no port and fork no worker first', () => {
    const main = `
      import cluster from 'node:cluster';
      import { createServer } from 'node:http';
      ${START}
      const metrics = createServer();
      await new Promise((resolve) => metrics.listen(0, '127.0.0.1', resolve));
      if (metrics.address() !== null) console.log('listening');
      if (cluster.isPrimary) console.log('would fork');
      else await start();`;
    expect(outcomeOf(application(main).run('report --json'))).toEqual(INSPECTED);
  });

  it('builds nothing of an application that does not use the library', () => {
    const { run } = application(`${START} await start();`, 'module', { 'dist/app.module.ts': rootModule('') });
    expect(run('check dist/main.js')).toEqual({
      code: 2,
      out: '',
      err: expect.stringMatching(/^AppModule in dist.main\.js does not import CdiModule\.forRoot\(\)[^\n]*\n$/),
    });
  });

  it('lets forRootAsync() read its options from an application of its own', () => {
    const factory = `async () => {
      @Module({}) class Settings {}
      await NestFactory.createApplicationContext(Settings, { logger: false });
      return {};
    }`;
    const files = { 'dist/app.module.ts': rootModule(`CdiModule.forRootAsync({ useFactory: ${factory} })`) };
    const outcome = outcomeOf(application(`${START} await start();`, 'module', files).run('report --json'));
    expect(outcome).toEqual({ ...INSPECTED, err: expect.stringContaining('Ran the factory') });
  });

  it.each([
    ['leaves the call to a handler', 'export const handler = start;', 'Nor does it call NestFactory'],
    ['fails first', "throw new Error('The vault is sealed.');", 'The vault is sealed.'],
  ])('falls back to the root module when the default one %s', (_, ending, cause) => {
    const { run } = application(START + ending);
    const { err, ...outcome } = outcomeOf(run('report --json'));
    expect({ ...outcome, err: '' }).toEqual({ ...INSPECTED, isSet: false });
    expect(err).toMatch(new RegExp(`${cause}[^]*Inspecting dist.app\\.module\\.js instead`));
    expect(run('check dist/main.js')).toMatchObject({ code: 2, err: expect.stringContaining(cause) });
  });

  it('does not pass over --export', () => {
    expect(application(`${START} await start();`).run('check dist/main.js --export Admin')).toMatchObject({
      code: 2,
      err: expect.stringContaining('--export cannot choose one'),
    });
  });
});

describe('the command, given a bundle that holds Nest', () => {
  function bundled(entry: string, files = {}) {
    const { folder, run } = application(`${START} void start();`, 'module', files);
    buildSync({
      entryPoints: [path.join(folder, entry)],
      outfile: path.join(folder, 'dist/bundle.mjs'),
      bundle: true,
      minify: true,
      keepNames: true,
      platform: 'node',
      format: 'esm',
      banner: { js: "import { createRequire as make } from 'node:module'; const require = make(import.meta.url);" },
      external: ['@nestjs/microservices', '@nestjs/websockets', 'class-transformer', 'class-validator'],
    });
    return run;
  }

  it.each([
    ['dist/main.js', true],
    ['dist/app.module.js', false],
  ])('inspects one of %s with its own copy of the library', (entry, isSet) => {
    expect(outcomeOf(bundled(entry)('report dist/bundle.mjs --json'))).toEqual({ ...INSPECTED, isSet });
  });

  it('does not run one without the library, which nothing could stop', () => {
    expect(bundled('dist/main.js', { 'dist/app.module.ts': rootModule('') })('check dist/bundle.mjs')).toEqual({
      code: 2,
      out: '',
      err: expect.stringMatching(/^dist.bundle\.mjs is a bundle that holds Nest, but not[^\n]*\n$/),
    });
  });
});
