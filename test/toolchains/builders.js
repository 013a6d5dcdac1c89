// Compilers, bundlers and test runners. Each must deploy every environment's own descriptor, or stop with the remedy.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { ASSETS, monorepo, NAMED, shop } from './project.js';
import { folderFor, here, shared, whileRunning } from './workspace.js';

const MAIN = ['node', 'dist/main.js'];
const MONOREPO_MAIN = ['node', 'dist/apps/shop/main.js'];
const ESM = { nest: 'nest12', type: 'module' };
const COMMONJS = { nest: 'nest11', type: 'commonjs' };

/** The shop as ES modules for Nest 12, compiled by tsc. Other tests start from its output. */
export const compiledShop = shared(async () => {
  const project = await shop('tsc', { ...ESM, named: NAMED.byUrl });
  await project.exec('nest build');
  return project;
});

export async function underJest(project) {
  cpSync(here('fixtures/specs/jest.spec.ts'), project.path('src/shop.spec.ts'));
  project.editJson('tsconfig.json', (config) => config.compilerOptions.types.push('jest'));
  project.write('jest.config.json', { rootDir: 'src', transform: { '\\.ts$': 'ts-jest' } });
  await project.exec('jest');
}

export async function underVitest(project) {
  cpSync(here('fixtures/specs/vitest.spec.ts'), project.path('src/shop.spec.ts'));
  await project.exec('vitest run src');
}

/** Bundles tsc's output with Nest and the library, and copies the descriptors beside the bundle. */
async function bundleWithEsbuild(project, ...flags) {
  const optional = ['@nestjs/microservices', '@nestjs/websockets', 'class-transformer', 'class-validator'];
  await project.run([
    project.path('node_modules/.bin/esbuild'),
    ...['dist/main.js', '--bundle', '--platform=node', '--format=esm', '--outfile=bundle/main.mjs', ...flags],
    "--banner:js=import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    ...optional.map((name) => `--external:${name}`),
  ]);
  for (const file of ['beans.xml', 'beans.staging.xml', 'beans.test.xml'])
    cpSync(project.path(`src/${file}`), project.path(`bundle/${file}`));
}

export const builders = {
  async tsc() {
    const project = await compiledShop();
    await project.expectRightBeans(MAIN);
    await project.expectCheck(['dist/app.module.js']);
  },

  async vitest() {
    await underVitest(await shop('vitest', { ...ESM, named: NAMED.byUrl }));
  },

  async 'tsc-and-jest-on-nest11'() {
    const project = await shop('jest', { ...COMMONJS, named: NAMED.byDirname });
    await project.exec('nest build');
    await project.expectRightBeans(MAIN);
    await project.expectCheck();
    await underJest(project);
  },

  async swc() {
    const compilerOptions = { ...ASSETS, builder: 'swc' };
    const project = await shop('swc', { nest: 'nest12', type: 'commonjs', compilerOptions, named: NAMED.bySearch });
    await project.exec('nest build');
    await project.expectRightBeans(MAIN);
    await project.expectCheck();
    cpSync(here('fixtures/specs/one-copy.cjs'), project.path('one-copy.cjs'));
    await project.run(['node', 'one-copy.cjs']);
  },

  async webpack() {
    const compilerOptions = { ...ASSETS, webpack: true };
    const project = await shop('webpack', { ...COMMONJS, compilerOptions, named: NAMED.byDirname });
    await project.exec('nest build');
    await project.expectRightBeans(MAIN);
    await project.expectCheck();
  },

  async rspack() {
    const project = await shop('rspack', { ...ESM, compilerOptions: { ...ASSETS, builder: 'rspack' }, named: '' });
    project.nameDescriptors(NAMED.byUrl, { strict: false });
    await project.exec('nest build');
    await project.expectStop(MAIN, /\[renamed-descriptor\][^]*environments/);

    project.nameDescriptors(NAMED.byReference);
    project.editJson('nest-cli.json', ({ compilerOptions }) => delete compilerOptions.assets);
    await project.exec('nest build');
    await project.expectRightBeans(MAIN);
    await project.expectCheck();
  },

  async 'monorepo-with-rspack'() {
    const project = await monorepo('monorepo-rspack', { ...ESM, compilerOptions: { builder: 'rspack' } });
    const options = `export const options = { ${NAMED.byUrl}, environments: {} };`;
    project.write('libs/billing/src/options.ts', options);
    project.nameDescriptors(NAMED.byUrl, { strict: false });
    await project.exec('nest build shop');
    await project.expectStop(MONOREPO_MAIN, /\[renamed-descriptor\][^]*environments/);

    project.nameDescriptors(NAMED.byReference);
    await project.exec('nest build shop');
    await project.expectRightBeans(MONOREPO_MAIN);
    await project.expectCheck(['--project', 'shop']);
  },

  async 'monorepo-with-webpack'() {
    const project = await monorepo('monorepo-webpack', { ...COMMONJS, compilerOptions: { webpack: true } });
    project.write('libs/billing/src/options.ts', `export const options = { ${NAMED.byDirname} };`);
    project.nameDescriptors(NAMED.byDirname, { strict: false });
    await project.exec('nest build shop');
    await project.expectStop(MONOREPO_MAIN, /\[shared-descriptor\][^]*as an object/);

    const descriptor = "{ interceptors: ['ApprovalInterceptor'] }";
    project.write('libs/billing/src/options.ts', `export const options = { descriptor: ${descriptor} };`);
    await project.exec('nest build shop');
    await project.expectRightBeans(MONOREPO_MAIN);
  },

  async esbuild() {
    const project = await shop('esbuild', { ...ESM, named: NAMED.byUrl });
    cpSync((await compiledShop()).path('dist'), project.path('dist'), { recursive: true });
    for (const flags of [[], ['--minify']]) {
      await bundleWithEsbuild(project, ...flags);
      await project.expectStop(['node', 'bundle/main.mjs'], /\[unknown-name\][^]*keepNames/);

      await bundleWithEsbuild(project, ...flags, '--keep-names');
      const alone = folderFor('esbuild-alone');
      cpSync(project.path('bundle'), alone, { recursive: true });
      await project.expectRightBeans(['node', 'main.mjs'], alone);
      await project.expectCheck([`${alone}/main.mjs`]);
    }
  },

  async tsx() {
    const project = await shop('tsx', { ...ESM, named: NAMED.byUrl });
    const line = [project.path('node_modules/.bin/tsx'), 'src/main.ts'];
    await project.expectStop(line, /\[missing-type\][^]*@Inject\(/);

    // tsx emits no types, so each parameter names its own.
    const source = readFileSync(project.path('src/app.module.ts'), 'utf8')
      .replace('Injectable,', 'Inject, Injectable,')
      .replaceAll(/private readonly \w+: (\w+)/g, '@Inject($1) $&')
      .replace('@Observes()', '@Observes(Order)');
    project.write('src/app.module.ts', source);
    await project.expectRightBeans(line);
  },

  async watch() {
    const compilerOptions = { assets: [{ include: '**/beans*.xml', watchAssets: true }] };
    const project = await shop('watch', { ...ESM, compilerOptions, named: NAMED.byUrl });
    const line = [project.path('node_modules/.bin/nest'), 'start', '--watch'];
    await whileRunning(project.folder, line, { NODE_ENV: 'staging' }, async (printed) => {
      await printed('"paidBy":"sandbox"');
      project.write('src/beans.staging.xml', readFileSync(project.path('src/beans.test.xml'), 'utf8'));
      await printed('"paidBy":"MOCK"');
    });
  },

  async 'assets-left-out'() {
    const project = await shop('no-assets', { ...ESM, compilerOptions: {}, named: NAMED.byUrl });
    cpSync((await compiledShop()).path('dist'), project.path('dist'), { recursive: true });
    for (const file of ['beans.xml', 'beans.staging.xml', 'beans.test.xml']) rmSync(project.path(`dist/${file}`));
    await project.expectStop(MAIN, /\[descriptor-not-found\][^]*"assets" in nest-cli\.json/);
  },
};
