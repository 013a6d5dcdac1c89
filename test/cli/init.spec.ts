import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { parseBeansXml } from 'nestjs-cdi';
import { command, moduleOf } from './support.js';

const checkout = process.cwd();
let folder: string;

beforeEach(() => {
  folder = realpathSync(mkdtempSync(path.join(tmpdir(), 'init-')));
  process.chdir(folder);
  mkdirSync('node_modules');
  symlinkSync(path.join(checkout, 'node_modules/typescript'), 'node_modules/typescript', 'junction');
});

afterEach(() => {
  process.chdir(checkout);
  rmSync(folder, { recursive: true });
});

const HEAD = "import { Module } from '@nestjs/common';\n";
const moduleWith = (metadata: string) => `${HEAD}\n@Module(${metadata})\nexport class AppModule {}\n`;
const mainStarting = (root: string, from = './app.module.js') =>
  `import { NestFactory } from '@nestjs/core';\nimport { ${root} } from '${from}';\nawait NestFactory.create(${root});\n`;
const MANIFEST = { type: 'module', dependencies: { 'nestjs-cdi': '*' } };
const COMMONJS = { 'package.json': { ...MANIFEST, type: 'commonjs' } };
const ASSET = { include: '**/beans*.xml', watchAssets: true };

function project(files: Record<string, string | Buffer | object | undefined> = {}) {
  const usual = {
    'package.json': MANIFEST,
    'nest-cli.json': { sourceRoot: 'src', compilerOptions: { deleteOutDir: true } },
    'src/main.ts': mainStarting('AppModule'),
    'src/app.module.ts': moduleWith('{\n  imports: [],\n}'),
  };
  for (const [file, content] of Object.entries({ ...usual, ...files })) {
    if (content === undefined) continue;
    mkdirSync(path.dirname(file), { recursive: true });
    const isText = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(file, isText ? content : `${JSON.stringify(content, null, 2)}\n`);
  }
}

const init = (...args: string[]) => command(moduleOf({}), ['init', ...args]);
const read = (file: string) => readFileSync(file, 'utf8');
const config = () => JSON.parse(read('nest-cli.json'));
const contents = (at = '.'): object =>
  Object.fromEntries(
    readdirSync(at, { withFileTypes: true })
      .filter(({ name }) => name !== 'node_modules')
      .map((entry) => [entry.name, (entry.isDirectory() ? contents : read)(path.join(at, entry.name))]),
  );

async function expectSettled(...args: string[]) {
  const before = contents();
  expect(await init(...args)).toMatchObject({ code: 0, out: expect.stringContaining('Nothing to change.') });
  expect(contents()).toEqual(before);
}

describe('nestjs-cdi init', () => {
  it('writes the descriptors, imports the module and lists the assets, once', async () => {
    project();
    expect(await init()).toMatchObject({ code: 0, err: '', out: expect.stringContaining('UPDATE src/app.module.ts') });
    expect(read('src/app.module.ts')).toBe(`${HEAD}import { CdiModule } from 'nestjs-cdi';

@Module({
  imports: [
    CdiModule.forRoot({
      descriptor: new URL('./beans.xml', import.meta.url),
    }),
  ],
})
export class AppModule {}
`);
    expect(config()).toEqual({ sourceRoot: 'src', compilerOptions: { deleteOutDir: true, assets: [ASSET] } });
    for (const file of ['src/beans.xml', 'src/beans.test.xml']) {
      expect(parseBeansXml(read(file))).toMatchObject({ interceptors: [], alternatives: [] });
      expect(read(file)).toContain(' ../node_modules/nestjs-cdi/schema/beans.xsd"');
    }
    await expectSettled();
  });

  it('uses __dirname in CommonJS', async () => {
    project(COMMONJS);
    await init();
    expect(read('src/app.module.ts')).toContain('descriptor: `${__dirname}/beans.xml`,');
    await expectSettled();
  });

  it("names every environment's file for a bundler, whatever it is called", async () => {
    project({ 'nest-cli.json': { compilerOptions: { builder: { type: 'rspack' } } }, "src/beans.it's #1.xml": '' });
    await init();
    expect(read('src/app.module.ts')).toContain(`      environments: {
        'it\\'s #1': new URL('./beans.it\\'s%20%231.xml', import.meta.url),
        test: new URL('./beans.test.xml', import.meta.url),
      },`);
    await expectSettled();
  });

  it('shows the change in a dry run, and writes nothing', async () => {
    project();
    const before = contents();
    const { code, out } = await init('--dry-run');
    expect([code, contents()]).toEqual([0, before]);
    expect(out).toContain(`UPDATE src/app.module.ts
  + import { CdiModule } from 'nestjs-cdi';
  -   imports: [],
  +   imports: [
  +     CdiModule.forRoot({`);
    expect(out).toContain('CREATE src/beans.test.xml\n  + <?xml');
  });

  it('keeps a descriptor that exists, and gives tests the same', async () => {
    const secured = '<beans><interceptors><class>Security</class></interceptors></beans>';
    project({ 'src/beans.xml': secured });
    await init();
    expect([read('src/beans.xml'), read('src/beans.test.xml')]).toEqual([secured, secured]);
  });

  it("keeps the file's comments, quotes, indentation and line ends", async () => {
    const lines = (...middle: string[]) =>
      ['\uFEFFimport * as nest from "@nestjs/common" // why', ...middle].join('\r\n');
    const ending = ['\t],', '})', 'export class AppModule {}'];
    project({ 'src/app.module.ts': lines('@nest.Module({', '\t"imports": [ // first', '\t\tA // last ]', ...ending) });
    await init();
    expect(read('src/app.module.ts')).toBe(
      lines(
        ...['import { CdiModule } from "nestjs-cdi"', '@nest.Module({', '\t"imports": [ // first', '\t\tA, // last ]'],
        ...['\t\tCdiModule.forRoot({', '\t\t\tdescriptor: new URL("./beans.xml", import.meta.url),', '\t\t})'],
        ...ending,
      ),
    );
  });

  it.each([
    ['{}', '{ imports: [ CALL, ], }'],
    ['{ providers: [A] }', '{ providers: [A], imports: [ CALL, ], }'],
    ['{ imports: [A, ...more] }', '{ imports: [ A, ...more, CALL, ] }'],
    ['{ imports: [A /* a */] }', '{ imports: [A, /* a */ CALL] }'],
    ['{ imports: [ // none\n] }', '{ imports: [ // none CALL, ] }'],
    ['{ imports: [A.of({\n imports: [],\n})] }', '{ imports: [A.of({ imports: [], }), CALL] }'],
    ['{ ...base, imports: [A,] }', '{ ...base, imports: [ A, CALL, ] }'],
  ])('adds to @Module(%j)', async (metadata, expected) => {
    project({ 'src/app.module.ts': moduleWith(metadata) });
    await init();
    const edited = read('src/app.module.ts').replace(/CdiModule\.forRoot\([^]*?\}\)/, 'CALL');
    expect(edited.replaceAll(/\s+/g, ' ')).toContain(`@Module(${expected})`);
  });

  it.each([
    [
      'src/shop/root.ts',
      mainStarting('Shop', './shop/root.js'),
      `${HEAD}@Module({}) class A {}\n@Module({}) export class Shop {}`,
    ],
    [
      'src/main.ts',
      '',
      `${HEAD}@Module({}) class A {}\n@Module({}) class Shop {}\nNestFactory.createMicroservice(Shop.of());`,
    ],
  ])('edits the module that the entry file starts, in %s', async (file, main, source) => {
    project({ 'src/main.ts': main, [file]: source });
    await init();
    expect(read(file)).toMatch(/@Module\(\{\}\) class A[^]*forRoot[^]*class Shop/);
    expect(readdirSync(path.dirname(file))).toContain('beans.xml');
    expect(read('src/app.module.ts')).not.toContain('Cdi');
    await expectSettled();
  });

  it('leaves alone an application that is set up in another way, but not one whose tests are', async () => {
    const source = "import { CdiModule as Cdi } from 'nestjs-cdi';\nCdi.forRoot({ descriptor: {} });";
    project({ 'src/core/core.module.ts': source, 'src/app.spec.ts': source });
    await expectSettled();
    rmSync('src/core', { recursive: true });
    expect((await init()).out).toContain('UPDATE src/app.module.ts');
  });

  it.each([
    [{ 'src/app.module.ts': moduleWith('metadata') }, 'does not declare a class AppModule with @Module({ ... })'],
    [{ 'src/app.module.ts': moduleWith('{ imports }') }, 'are not written as a list'],
    [{ 'src/app.module.ts': moduleWith('{ imports: [], ...rest }') }, 'may come from a spread'],
    [{ 'src/app.module.ts': moduleWith('{ imports: [ }') }, 'has syntax errors'],
    [{ 'src/app.module.ts': `${moduleWith('{}')}class CdiModule {}` }, 'already uses the name CdiModule'],
    [{ 'src/app.module.ts': Buffer.from(`${moduleWith('{}')}// café`, 'latin1') }, 'is not in UTF-8'],
    [{ 'src/main.ts': `${mainStarting('AppModule')}NestFactory.create(Worker);` }, 'starts several modules'],
    [{ 'src/main.ts': mainStarting('AppModule', '@vendure/core') }, 'which is not in src'],
    [{ 'src/main.ts': undefined, 'src/app.module.ts': undefined }, 'no app.module.ts'],
    [{ 'nest-cli.json': { compilerOptions: { assets: '*.txt' } } }, '"assets" in nest-cli.json is not a list'],
  ])('changes nothing, and prints what to paste (%#)', async (files, cause) => {
    project(files);
    const before = contents();
    const { code, err } = await init();
    expect([code, contents()]).toEqual([2, before]);
    for (const part of [cause, 'CdiModule.forRoot({', 'Create src/beans.xml', '"assets": ['])
      expect(err).toContain(part);
  });

  it('does the rest once the call has been pasted', async () => {
    const call = "CdiModule.forRoot({ descriptor: new URL('./beans.xml', import.meta.url) })";
    const source = `import { CdiModule } from 'nestjs-cdi';\nconst imports = [${call}];\n${moduleWith('{ imports }')}`;
    project({ 'src/app.module.ts': source });
    expect((await init()).out).toMatch(/^CREATE src.beans.xml\nCREATE src.beans.test.xml\nUPDATE nest-cli.json\n/);
  });

  it('undoes its changes when a file cannot be written', async () => {
    project({ 'nest-cli.json': undefined, 'package.json': { ...MANIFEST, devDependencies: { '@nestjs/cli': '*' } } });
    const before = contents();
    symlinkSync('missing/nest-cli.json', 'nest-cli.json');
    expect(await init()).toMatchObject({ code: 2, err: expect.stringContaining('nest-cli.json could not be written') });
    rmSync('nest-cli.json');
    expect(contents()).toEqual(before);
  });

  it.each([
    [{ 'package.json': undefined }, [], 'There is no package.json here.'],
    [{ 'nest-cli.json': '{' }, [], 'nest-cli.json cannot be read'],
    [{}, ['--project', 'shop'], 'no application named "shop"'],
    [{}, ['--strict'], 'init does not take --strict.'],
  ])('refuses bad input (%#)', async (files, args, message) => {
    project(files);
    expect(await init(...args)).toEqual({ code: 2, out: '', err: expect.stringContaining(message) });
  });
});

describe('nestjs-cdi init in a monorepo', () => {
  const monorepo = (files: object, compilerOptions: object, adminOptions = {}) =>
    project({
      ...files,
      'apps/admin/src/app.module.ts': moduleWith('{}'),
      'nest-cli.json': {
        sourceRoot: 'src',
        compilerOptions,
        projects: {
          shop: { root: 'shop', sourceRoot: 'src' },
          admin: { root: 'apps/admin', sourceRoot: 'apps/admin/src', compilerOptions: adminOptions },
          billing: { type: 'library', sourceRoot: 'libs/billing/src' },
        },
      },
    });

  it('adds to the list of assets that the project reads', async () => {
    monorepo({}, { assets: ['*.txt'] }, { assets: ['*.hbs'] });
    await init('--project', 'admin');
    expect(config().projects.admin.compilerOptions.assets).toEqual(['*.hbs', ASSET]);
    expect(config().compilerOptions.assets).toEqual(['*.txt']);
    expect(read('apps/admin/src/beans.xml')).toContain(' ../../../node_modules/');
    expect(read('src/app.module.ts')).not.toContain('Cdi');
    await init();
    expect(config().compilerOptions.assets).toEqual(['*.txt', ASSET]);
    await expectSettled();
  });

  it('has the descriptors copied beside a CommonJS bundle, and keeps the assets that the project inherited', async () => {
    monorepo(COMMONJS, { webpack: true, assets: ['*.txt'] });
    await init('--project', 'admin');
    expect(config().projects.admin.compilerOptions.assets).toEqual(['*.txt', { ...ASSET, outDir: 'dist/apps/admin' }]);
    expect(config().compilerOptions.includeLibraryAssets).toEqual(['admin']);
    await expectSettled('--project', 'admin');
  });

  it('refuses a library', async () => {
    monorepo({}, {});
    expect((await init('--project', 'billing')).err).toContain('Use --project shop or admin.');
  });
});
