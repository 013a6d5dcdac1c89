import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Alternative, CDI_OVERRIDES, CdiModule, type CdiFeatureOptions } from 'nestjs-cdi';
import { command, moduleOf } from '../../cli/support.js';
import { boot, codesOf, logged, problemsOf, type Setup } from '../../support/boot.js';
import { expectGolden } from '../../support/golden.js';

abstract class Payments {}
@Injectable()
class Card extends Payments {}
@Injectable()
@Alternative()
class Sandbox extends Payments {}
@Injectable()
class Checkout {
  constructor(readonly payments: Payments) {}
}

const providers = [Card, Sandbox, Checkout];
const SANDBOXED = '<beans><alternatives><class>Sandbox</class></alternatives></beans>';
const HASHED = 'dist/3f9a1c0b7d2e4a65.xml';
const checkout = process.cwd();
let folder: string;

beforeEach(() => {
  process.chdir((folder = realpathSync(mkdtempSync(path.join(tmpdir(), 'environments-')))));
  jest.replaceProperty(process, 'argv', ['node', path.resolve('dist/main.js')]);
});

afterEach(() => {
  jest.restoreAllMocks();
  process.chdir(checkout);
  rmSync(folder, { recursive: true });
});

function create(files: Record<string, string>) {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, content);
  }
}

function billing(options: CdiFeatureOptions, own: any[] = providers) {
  @Module({ imports: [CdiModule.forFeature(options)], providers: own })
  class BillingModule {}
  return BillingModule;
}

const paidBy = async (setup: Setup) => (await boot({ providers, ...setup })).get(Checkout).payments.constructor;
const warned = () => logged.warn.map((warning) => /^\[(.*?)\]/.exec(warning)?.[1]);

async function expectMessage(name: string, setup: Setup) {
  const error = await boot(setup).then(undefined, (thrown) => thrown);
  expectGolden(error.message, path.join(checkout, `test/problems/golden/${name}.txt`));
}

describe('the environments option', () => {
  it('gives a listed environment its descriptor, in any form, and the others the base', async () => {
    create({ 'a.xml': '', 'b.xml': SANDBOXED, 'b.path.xml': '' });
    const environments = { path: 'b.xml', url: pathToFileURL('b.xml'), object: { alternatives: [Sandbox] } };
    const inEnvironment = (environment: string) => paidBy({ descriptor: 'a.xml', environments, environment });
    for (const name of Object.keys(environments)) expect(await inEnvironment(name)).toBe(Sandbox);
    expect(await inEnvironment('production')).toBe(Card);
    expect(warned()).toEqual([]);
    for (const name of ['pth', 'constructor']) expect(await inEnvironment(name)).toBe(Card);
    expect(warned()).toEqual(['environment-without-descriptor', 'environment-without-descriptor']);
    expect(logged.warn[0]).toContain('Did you mean "path"?');
  });

  it('stops start-up for a missing file, in its environment only', async () => {
    const setup = { environments: { staging: 'gone.xml' } };
    expect(await codesOf({ ...setup, environment: 'staging' })).toEqual(['descriptor-not-found']);
    expect(await paidBy({ ...setup, environment: 'production' })).toBe(Card);
  });

  it.each(['beans.xml', undefined])('looks for no file by name, and says so if there is one', async (descriptor) => {
    create({ 'beans.xml': '', 'beans.test.xml': SANDBOXED });
    expect(await paidBy({ descriptor, environments: {} })).toBe(Card);
    expect(logged.warn).toEqual([expect.stringMatching(/does not list "test"[^]*Ignored +beans\.test\.xml/)]);
  });

  it('works for a module, with or without a base, and in the archives option', async () => {
    const environments = { staging: { alternatives: [Sandbox] } };
    const plain = billing({});
    for (const setup of [
      { imports: [billing({ environments })] },
      { imports: [billing({ descriptor: {}, environments })] },
      { imports: [plain], archives: [{ module: plain, descriptor: {}, environments }] },
    ]) {
      expect(await paidBy({ ...setup, providers: [], environment: 'staging' })).toBe(Sandbox);
      expect(await paidBy({ ...setup, providers: [], environment: 'production' })).toBe(Card);
    }
  });

  it.each([[['a.xml']], [{ staging: undefined }], [new Map()], ['staging']])('cannot be %p', async (environments) => {
    expect(await codesOf({ environments } as Setup)).toEqual(['invalid-options']);
  });

  it('is known to check and diff, and gives way to --descriptor', async () => {
    create({ 'app.js': '', 'other.xml': '' });
    const options = { descriptor: {}, environments: { staging: { alternatives: [Sandbox] } } };
    const root = moduleOf({
      imports: [CdiModule.forRoot(options), billing({ environments: { qa: {} } }, [])],
      providers,
    });
    const { deployments } = JSON.parse((await command(root, ['check', 'app.js', '--json'])).out);
    expect(deployments.map(({ environment }) => environment)).toEqual([null, 'staging', 'qa']);
    const diff = ['diff', 'app.js', 'production', 'staging'];
    expect((await command(root, diff)).out).toContain('gets Sandbox in place of Card');
    expect((await command(root, [...diff, '--descriptor', 'other.xml'])).out).toContain('Nothing changes.');
  });
});

describe('a descriptor that a bundler has renamed', () => {
  it.each([HASHED, 'dist/beans.a1b2c3d4.xml', 'dist/beans-55DNWN2R.xml'])('earns a warning as %s', async (file) => {
    create({ [file]: '' });
    await boot({ descriptor: pathToFileURL(file) });
    expect(warned()).toEqual(['renamed-descriptor']);
  });

  it.each(['beans-20240101.xml', 'beans-INTERNAL.xml', 'deadbeef.xml', '1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed.xml'])(
    'is not suspected in %s',
    async (file) => {
      create({ [file]: '' });
      await boot({ descriptor: file });
      expect(warned()).toEqual([]);
    },
  );

  it("stops start-up when environments' files lie beside it", async () => {
    create({ [HASHED]: '', 'dist/beans.staging.xml': SANDBOXED });
    await expectMessage('renamed-descriptor', { descriptor: HASHED });
  });

  it('stops it when they lie beside a copy of it, but not beside the file of another application', async () => {
    create({ [HASHED]: '<beans/>', 'dist/apps/shop/beans.xml': '', 'dist/apps/shop/beans.staging.xml': '' });
    await boot({ descriptor: HASHED });
    create({ 'dist/apps/shop/beans.xml': '<beans/>' });
    expect(await codesOf({ descriptor: HASHED })).toEqual(['renamed-descriptor']);
  });

  it('is fine with the environments option', async () => {
    create({ [HASHED]: '', 'dist/beans.test.xml': SANDBOXED });
    expect(await paidBy({ descriptor: HASHED, environments: { test: 'dist/beans.test.xml' }, strict: true })).toBe(
      Sandbox,
    );
  });

  it('hides no other problem once it is allowed', async () => {
    create({ [HASHED]: '', 'dist/beans.staging.xml': '' });
    const allow = [{ code: 'renamed-descriptor' }];
    expect(await codesOf({ descriptor: HASHED, allow, providers: [Sandbox, Checkout] })).toEqual([
      'unsatisfied-dependency',
    ]);
  });
});

describe("a bundled module that names the bundle's beans.xml as its own", () => {
  const imports = () => [billing({ descriptor: 'dist/beans.xml' })];
  beforeEach(() => create({ 'dist/beans.xml': '<beans/>' }));

  it('stops start-up, unless that is allowed', async () => {
    await expectMessage('shared-descriptor', { descriptor: 'dist/beans.xml', imports: imports() });
    const allow = [{ code: 'shared-descriptor', subject: 'BillingModule' }];
    await boot({ descriptor: 'dist/beans.xml', imports: imports(), allow });
  });

  it("stops it however the application's file was named", async () => {
    create({ [HASHED]: '<beans/>' });
    for (const options of [
      { descriptor: undefined },
      { descriptor: undefined, environments: { test: {} } },
      { descriptor: HASHED, environments: {} },
    ])
      expect(await codesOf({ ...options, imports: imports() })).toEqual(['shared-descriptor']);
  });

  it("stops it when the file is another module's", async () => {
    const other = moduleOf({ imports: [CdiModule.forFeature({ descriptor: 'dist/beans.xml' })] });
    expect(await codesOf({ imports: [other, ...imports()] })).toEqual(['shared-descriptor']);
  });

  it('is not confused with modules that share a file of their own, or equal files under one hash', async () => {
    create({ 'dist/billing/beans.xml': '', [HASHED]: '' });
    const other = moduleOf({ imports: [CdiModule.forFeature({ descriptor: 'dist/billing/beans.xml' })] });
    await boot({ strict: true, imports: [other, billing({ descriptor: 'dist/billing/beans.xml' })] });
    const hashed = { descriptor: HASHED, environments: {} };
    await boot({ ...hashed, strict: true, imports: [billing(hashed)] });
  });
});

describe('a descriptor that is not where it is looked for', () => {
  const messageFor = async (descriptor: string) => (await problemsOf({ descriptor }))[0].message;

  it('is found elsewhere in the build output', async () => {
    create({ 'dist/apps/shop/src/beans.xml': '' });
    expect(await messageFor('dist/beans.xml')).toMatch(/Found +dist.apps.shop.src.beans\.xml[^]*In a monorepo/);
  });

  it('does not earn the advice to list assets that are listed', async () => {
    create({ 'nest-cli.json': '{ "compilerOptions": { "assets": ["**/beans*.xml"] } }' });
    expect(await messageFor('dist/beans.xml')).toMatch(/lists XML assets[^]*includeLibraryAssets/);
  });

  it('earns a warning when it was left in src, where no search finds it', async () => {
    create({ 'src/beans.test.xml': SANDBOXED });
    await boot({ descriptor: undefined, providers });
    expect(logged.warn).toEqual([expect.stringMatching(/^\[descriptor-not-found\] src.beans\.test\.xml exists/)]);
  });
});

describe('CDI_OVERRIDES', () => {
  const application = { descriptor: {}, environments: { staging: { alternatives: [Sandbox] }, test: {} } };
  const overriding = (overrides: unknown) => ({
    ...application,
    customize: (builder) => builder.overrideProvider(CDI_OVERRIDES).useValue(overrides),
  });

  it("outranks the application's own environment, for that application only", async () => {
    const both = [{ ...overriding({ environment: 'staging' }), environment: 'test' }, application];
    expect(await Promise.all(both.map(paidBy))).toEqual([Sandbox, Card]);
    expect([process.env.NODE_ENV, process.env.CDI_ENV]).toEqual(['test', undefined]);
  });

  it("replaces the application's environments along with its descriptor", async () => {
    expect(await paidBy(overriding({ descriptor: { alternatives: [Sandbox] } }))).toBe(Sandbox);
  });

  it('keeps the options that it leaves out', async () => {
    expect(await paidBy({ ...overriding({ strict: true, environment: undefined }), environment: 'staging' })).toBe(
      Sandbox,
    );
  });

  it('applies to forRootAsync(), from a factory or from a provider of the test', async () => {
    const imports = [CdiModule.forRootAsync({ useFactory: () => application })];
    const overrides = { environment: 'staging' };
    for (const builder of [
      Test.createTestingModule({ imports, providers })
        .overrideProvider(CDI_OVERRIDES)
        .useFactory({ factory: async () => overrides }),
      Test.createTestingModule({ imports, providers: [...providers, { provide: CDI_OVERRIDES, useValue: overrides }] }),
    ]) {
      const app = await builder.compile();
      expect(app.get(Checkout).payments).toBeInstanceOf(Sandbox);
      await app.close();
    }
  });

  it.each([[{ enviroment: 'staging' }], ['staging'], [null]])('cannot be %p', async (overrides) => {
    expect(await codesOf(overriding(overrides))).toEqual(['invalid-options']);
  });
});
