import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  Decorator,
  defineInterceptorBinding,
  Delegate,
  Interceptor,
  InvocationContext,
  Priority,
} from 'nestjs-cdi';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { boot, codesOf, logged, problemsOf, type Setup } from '../../support/boot.js';
import { inEmptyProject, intercepting, marker, moduleOf, target, warningCodes, write } from './support.js';

inEmptyProject();

const Target = target('Target');
const searching = { providers: [Target, marker('A'), marker('B'), marker('C')], descriptor: undefined };
const run = async (setup: Setup = {}) => (await boot({ ...searching, ...setup })).get(Target).run();

describe('the root file', () => {
  const places = ['beans.xml', 'META-INF/beans.xml', 'dist/beans.xml', 'dist/META-INF/beans.xml'];

  it.each(places)('is found at %s, before the later places', async (place) => {
    for (const later of places.slice(places.indexOf(place))) write({ [later]: intercepting('B') });
    write({ [place]: intercepting('A') });
    expect(await run()).toBe('A(x)');
  });

  it('is named in one line of the log, with the environment', async () => {
    write({ 'dist/beans.xml': intercepting('A'), 'dist/beans.test.xml': intercepting('B') });
    await run({ environment: 'test' });
    expect(logged.log.filter((line) => line.includes('beans.'))).toEqual([
      `Deploying with ${path.join('dist', 'beans.test.xml')}, environment "test"`,
    ]);
  });

  it('is not looked for when the option gives an object', async () => {
    write({ 'beans.xml': 'not XML' });
    expect(await run({ descriptor: { interceptors: ['C'] } })).toBe('C(x)');
  });
});

describe('the environment', () => {
  const files = { 'beans.xml': intercepting('A'), 'beans.b.xml': intercepting('B'), 'beans.c.xml': intercepting('C') };

  it.each([
    ['the option', 'b', { CDI_ENV: 'c', NODE_ENV: 'c' }, 'B(x)'],
    ['CDI_ENV', undefined, { CDI_ENV: 'b', NODE_ENV: 'c' }, 'B(x)'],
    ['NODE_ENV', undefined, { NODE_ENV: 'c' }, 'C(x)'],
    ['nothing', undefined, {}, 'A(x)'],
  ])('chosen by %s has its file replace the base file', async (_, environment, variables, result) => {
    write(files);
    Object.assign(process.env, variables);
    expect(await run({ environment })).toBe(result);
    expect(logged.warn).toEqual([]);
  });

  it.each([
    ['a path', () => 'conf/shop.xml'],
    ['a URL', () => pathToFileURL('conf/shop.xml')],
  ])('chooses among the variants of a file given as %s', async (_, descriptor) => {
    write({ 'conf/shop.xml': intercepting('A'), 'conf/shop.test.xml': intercepting('B') });
    expect(await run({ descriptor: descriptor(), environment: 'test' })).toBe('B(x)');
    expect(await run({ descriptor: descriptor() })).toBe('A(x)');
  });

  it("chooses among the variants of a module's file, whether forFeature or archives names it", async () => {
    write({ 'shop/beans.xml': intercepting('A'), 'shop/beans.test.xml': intercepting('B') });
    const descriptor = 'shop/beans.xml';
    const own = moduleOf('Own', { providers: searching.providers }, { descriptor });
    const foreign = moduleOf('Foreign', { providers: searching.providers });
    for (const setup of [{ imports: [own] }, { imports: [foreign], archives: [{ module: foreign, descriptor }] }]) {
      expect((await boot({ ...setup, environment: 'test' })).get(Target).run()).toBe('B(x)');
      expect((await boot({ ...setup, environment: 'production' })).get(Target).run()).toBe('A(x)');
    }
  });

  it('gets the base file and a warning when it is misspelt', async () => {
    write({ 'beans.xml': intercepting('A'), 'beans.staging.xml': intercepting('B') });
    process.env.CDI_ENV = 'stagign';
    expect(await run()).toBe('A(x)');
    expect(logged.warn).toEqual([
      expect.stringMatching(/^\[environment-without-descriptor\].*Did you mean "staging"/s),
    ]);
  });

  it('gets that warning when there is no base file either', async () => {
    write({ 'beans.staging.xml': '' });
    await boot({ descriptor: undefined, environment: 'stagign' });
    expect(logged.warn).toEqual([expect.stringMatching(/so none is used.*Did you mean "staging"/s)]);
  });

  it.each([{ CDI_ENV: 'production' }, { CDI_ENV: 'development' }, { NODE_ENV: 'ci' }])(
    'gets the base file quietly with %j',
    async (variables) => {
      write(files);
      Object.assign(process.env, variables);
      expect(await run()).toBe('A(x)');
      expect(logged.warn).toEqual([]);
    },
  );

  it('never falls back to the base file when its own is broken', async () => {
    write({ 'beans.xml': intercepting('A'), 'beans.test.xml': '<beans><interceptors>' });
    expect(await codesOf({ ...searching, environment: 'test' })).toEqual(['invalid-descriptor']);
  });
});

describe('a build that forgot to copy beans.xml', () => {
  it('stops, listing the paths tried and the interceptors left off', async () => {
    write({ 'src/beans.xml': intercepting('A') });
    const problems = await problemsOf({ ...searching, environment: 'production' });
    expect(problems.map(({ code }) => code)).toEqual(['descriptor-not-found']);
    for (const folder of ['', 'META-INF', 'dist', 'dist/META-INF']) {
      expect(problems[0].message).toContain(` ${path.join(folder, 'beans.production.xml')}\n`);
      expect(problems[0].message).toContain(` ${path.join(folder, 'beans.xml')}\n`);
    }
    expect(problems[0].message).toContain('A (RootTestModule)');
  });

  it('stops for a decorator too', async () => {
    @Injectable()
    class Mailer {
      send() {}
    }
    @Decorator()
    class Retrying {
      constructor(@Delegate() readonly mailer: Mailer) {}
      send() {}
    }
    expect(await codesOf({ providers: [Mailer, Retrying], descriptor: undefined })).toEqual(['descriptor-not-found']);
  });

  it("stops when it copied only another environment's file", async () => {
    write({ 'dist/beans.test.xml': '' });
    expect(await codesOf({ ...searching, environment: 'production' })).toEqual(['descriptor-not-found']);
  });

  it('stops whenever the file was named, and allow cannot accept that', async () => {
    const allow = [{ code: 'descriptor-not-found' }];
    const Shop = moduleOf('Shop', {}, { descriptor: 'shop.xml' });
    expect(await codesOf({ descriptor: 'beans.xml', allow })).toContain('descriptor-not-found');
    expect(await codesOf({ ...searching, allow })).toContain('descriptor-not-found');
    expect(await problemsOf({ imports: [Shop] })).toEqual([
      { code: 'descriptor-not-found', message: expect.stringMatching(/shop\.xml.*the descriptor of Shop/s) },
    ]);
  });
});

describe('an application with no root file', () => {
  it('XML-06 is scanned as annotated, and starts when a priority or a module enables every interceptor', async () => {
    const [First, Own] = [marker('First'), marker('Own')];
    Priority(1)(First);
    const Shop = moduleOf('Shop', { providers: [Target, First, Own] }, { descriptor: { interceptors: [Own] } });
    const app = await boot({ imports: [Shop], descriptor: undefined });
    expect(app.get(Target).run()).toBe('First(Own(x))');
    expect(logged.log).toContain('Deploying with no beans.xml, no environment');
  });
});

describe('an empty file', () => {
  it('means none on purpose, with one warning for each binding that is left unserved', async () => {
    write({ 'beans.xml': '' });
    expect(await run({ providers: [...searching.providers, target('Other')] })).toBe('x');
    expect(logged.warn).toEqual([expect.stringMatching(/^\[unserved-binding\] @Marked.*Target\.run.*Other\.run/s)]);
  });

  it('stops a strict application, unless allow accepts it by code, subject and environment', async () => {
    write({ 'beans.xml': '' });
    const strict = { ...searching, strict: true, environment: 'test' };
    const rule = { code: 'unserved-binding', subject: 'Marked', environment: 'test' };
    expect(await run({ ...strict, allow: [rule] })).toBe('x');
    expect(warningCodes()).toEqual([]);
    for (const other of [{ code: 'unused-entry' }, { subject: 'Secure' }, { environment: 'production' }])
      expect(await codesOf({ ...strict, allow: [{ ...rule, ...other }] })).toContain('unserved-binding');
  });
});

describe('a binding whose members no enabled interceptor has', () => {
  it('stops start-up and mentions nonbinding, unless allow accepts it', async () => {
    const Secure = defineInterceptorBinding<string>('Secure');
    @Interceptor()
    @Secure('user')
    class Security {
      @AroundInvoke() check(call: InvocationContext) {
        return `checked ${call.proceed()}`;
      }
    }
    @Injectable()
    class Vault {
      @Secure('admin') open() {
        return 'open';
      }
    }
    const setup = { providers: [Security, Vault], descriptor: { interceptors: [Security] } };
    expect(await problemsOf(setup)).toEqual([
      { code: 'binding-mismatch', message: expect.stringContaining('nonbinding') },
    ]);
    const app = await boot({ ...setup, allow: [{ code: 'binding-mismatch', subject: 'Vault.open' }] });
    expect(app.get(Vault).open()).toBe('open');
  });
});
