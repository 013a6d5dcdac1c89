import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { compiledApplication, SHOP } from './support/compiled-application.js';

const IMPORTS = `
  import { Injectable, Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { CdiModule } from 'nestjs-cdi';
`;
const withRoot = (before: string, root = 'CdiModule.forRoot()', providers = '', files = {}) =>
  compiledApplication({
    'dist/app.module.ts': `${IMPORTS} ${before}\n @Module({ imports: [${root}], providers: [${providers}] }) export class AppModule {}`,
    ...files,
  });
const deploymentsIn = ({ out }) => JSON.parse(out).deployments;

describe('the nestjs-cdi command', () => {
  it.each(['module', 'commonjs'] as const)('checks a %s application, finding beans.xml beside it', (type) => {
    const { code, out, err } = compiledApplication(SHOP, type).run('check', { NODE_ENV: 'test', FORCE_COLOR: '' });
    const expected = readFileSync('test/cli/golden/check.txt', 'utf8').replaceAll('test/cli/shop', 'dist');
    expect({ code, out, err }).toEqual({ code: 0, out: expected, err: '' });
  });

  it('exits with 1 on problems', () => {
    expect(compiledApplication(SHOP).run('check dist/app.module.js --env test --strict')).toMatchObject({
      code: 1,
      out: expect.stringContaining('1) [unserved-binding]'),
    });
  });

  it("explains in the caller's environment when given none", () => {
    const { out } = compiledApplication(SHOP).run('explain Checkout', { NODE_ENV: 'test' });
    expect(out).toContain('MockPayments: an alternative, enabled by dist/beans.test.xml:6');
  });

  it("prints the package's version", () => {
    const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
    expect(compiledApplication({}).run('--version').out).toBe(`${version}\n`);
  });

  it('imports the modules anew for each environment, with NODE_ENV and CDI_ENV set', () => {
    const { run } = withRoot(
      '',
      undefined,
      '{ provide: `${process.env.NODE_ENV} ${process.env.CDI_ENV}`, useValue: 1 }',
    );
    const changes = (line: string) => JSON.parse(run(line).out).changes.map(({ items }) => items[0].bean);
    expect(changes('diff a b --json')).toEqual(['AppModule/"a a"', 'AppModule/"b b"']);
    expect(changes('diff a b --json --node-env n')).toEqual(['AppModule/"n a"', 'AppModule/"n b"']);
  });

  it('checks the base file even when the application sets NODE_ENV as it loads', () => {
    const { run } = withRoot("process.env.NODE_ENV = 'test';", undefined, '', {
      'beans.xml': '',
      'beans.test.xml': '',
    });
    expect(deploymentsIn(run('check --json')).map(({ descriptor }) => descriptor)).toEqual([
      'beans.xml',
      'beans.test.xml',
    ]);
  });

  it("keeps the application's output and messages out of its own", () => {
    const result = withRoot("console.log('loading'); process.send?.('ready');").run('check --json');
    expect([deploymentsIn(result).length, result.err]).toEqual([1, 'loading\n']);
  });

  it('exits though what forRootAsync injects keeps a handle open', () => {
    const { run } = withRoot(
      `@Injectable() class Settings { timer = setInterval(() => {}, 1000); }
       @Module({ providers: [Settings], exports: [Settings] }) class SettingsModule {}`,
      'CdiModule.forRootAsync({ imports: [SettingsModule], inject: [Settings], useFactory: () => ({}) })',
    );
    expect(run('check')).toMatchObject({ code: 0, err: expect.stringContaining('built Settings') });
  });

  it('gives up on a factory that waits for ever, which --descriptor avoids', () => {
    const root = 'CdiModule.forRootAsync({ useFactory: () => new Promise(() => setInterval(() => {}, 1000)) })';
    const { run } = withRoot('', root, '', { 'beans.xml': '' });
    expect(run('check --timeout 2')).toMatchObject({ code: 2, err: expect.stringContaining('within 2 s') });
    expect(run('check --descriptor beans.xml').code).toBe(0);
  });

  it.each([
    [
      'throws',
      "throw new Error('DATABASE_URL is not set');",
      /could not be loaded\.\nError: DATABASE_URL is not set\n.*app\.module\.js/,
    ],
    ['exits', 'process.exit(0);', /ended \(exit code 0\) before/],
    ['never finishes', 'await new Promise(() => {});', /a promise that never settles/],
    ['lacks a file', "import './gone.js';", /could not be loaded[^]*gone\.js/],
  ])('fails clearly when the module file %s', (_, source, message) => {
    expect(withRoot(source).run('check')).toEqual({ code: 2, out: '', err: expect.stringMatching(message) });
  });

  it('refuses an application that never loads the library', () => {
    const source = "import { Module } from '@nestjs/common'; @Module({ providers: [] }) export class Plain {}";
    expect(compiledApplication({ 'plain.ts': source }).run('check plain.js')).toMatchObject({
      code: 2,
      err: expect.stringContaining('Plain in plain.js does not import CdiModule.forRoot()'),
    });
  });

  it('refuses an application that has another copy of Nest than the library', () => {
    const { run } = compiledApplication({ ...SHOP, 'dist/node_modules/@nestjs/core/index.js': '' });
    expect(run('check')).toMatchObject({ code: 2, err: expect.stringContaining('different copies of @nestjs/core') });
  });

  it('is not loaded by an application that imports the library', () => {
    const { node } = compiledApplication({
      'log.js':
        "import { writeSync } from 'node:fs'; export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));",
      'main.js':
        "import { register } from 'node:module'; register('./log.js', import.meta.url); await import('nestjs-cdi');",
    });
    const loaded = node(['main.js'])
      .out.split('\n')
      .filter((url) => url.includes('/dist/esm/'));
    expect(loaded).toContainEqual(expect.stringContaining('/core.js'));
    expect(loaded.filter((url) => url.includes('/cli/'))).toEqual([]);
    expect(readFileSync('dist/esm/core.js', 'utf8')).not.toContain('function preview(');
  });
});
