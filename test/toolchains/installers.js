// The package itself, and the ways in which it reaches an application.
import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { compiledShop, underJest, underVitest } from './builders.js';
import { NAMED, Project, shop } from './project.js';
import { attempt, checkout, folderFor, here, install, readJson, run, shared, tarball } from './workspace.js';

const MAIN = ['node', 'dist/main.js'];

/** The compiled shop, with a manifest for the versions that the lockfile of installs/nest12 has. */
async function uninstalledShop(name, library) {
  const project = new Project(folderFor(name));
  cpSync((await compiledShop()).path('dist'), project.path('dist'), { recursive: true });
  const { packages } = readJson(here('installs/nest12/package-lock.json'));
  const locked = Object.entries(packages)
    .filter(([key, { dev }]) => key !== '' && !dev)
    .map(([key, { version }]) => [key.split('node_modules/').at(-1), version]);
  const pinned = Object.fromEntries(
    locked.filter(([one, version]) => locked.every((other) => other[0] !== one || other[1] === version)),
  );
  const direct = Object.keys(packages[''].dependencies).map((one) => [one, pinned[one]]);
  project.write('package.json', {
    name: 'shop',
    private: true,
    type: 'module',
    dependencies: { ...Object.fromEntries(direct), 'nestjs-cdi': library ?? `file:${await tarball()}` },
    [name === 'yarn' || name === 'pnpm' ? 'resolutions' : 'overrides']: pinned,
  });
  return project;
}

const tool = async (file) => path.join(await install('nest12'), file);
const registry = shared(async () => (await run(checkout, ['npm', 'config', 'get', 'registry'])).trim());

const installedByNpm = shared(async () => {
  const project = await uninstalledShop('npm');
  await project.run(['npm', 'install', '--ignore-scripts', '--prefer-offline']);
  return project;
});

/** The shop on the oldest release of a major version of Nest that the peer range admits. */
async function onOldestNest(major, options) {
  const project = await shop(`oldest-nest${major}`, options);
  const [oldest] = new RegExp(`(?<=\\^)${major}\\.\\d+\\.\\d+`).exec(
    readJson(path.join(checkout, 'package.json')).peerDependencies['@nestjs/core'],
  );
  cpSync(path.dirname(await install(`nest${major}`)), project.folder, { recursive: true, verbatimSymlinks: true });
  project.editJson('package.json', (manifest) => (manifest.type = options.type));
  const packages = ['common', 'core', 'platform-express', 'testing'].map((name) => `@nestjs/${name}@${oldest}`);
  // The first releases of a major version named only its previews as their peers.
  await project.run(['npm', 'install', '--legacy-peer-deps', '--prefer-offline', await tarball(), ...packages]);
  assert.equal(readJson(project.path('node_modules/@nestjs/core/package.json')).version, oldest);
  await project.exec('nest build');
  await project.expectRightBeans(MAIN);
  await project.expectCheck();
  return project;
}

export const installers = {
  // npm clones the repository and builds it, so this one sees only what is committed.
  async 'git-url'() {
    const project = await uninstalledShop('git-url', `git+${pathToFileURL(checkout).href}`);
    await project.run(['npm', 'install', '--prefer-offline']);
    await project.expectRightBeans(MAIN);
    await project.expectCheck();
  },

  async lint() {
    await run(checkout, ['node_modules/.bin/publint', 'run', '--strict', await tarball()]);
    await run(checkout, ['node_modules/.bin/attw', await tarball()]);
  },

  async npm() {
    const project = await installedByNpm();
    await project.expectRightBeans(MAIN);
    await project.expectCheck();

    const options = ['check', '--strict', '--env', 'stagign'];
    const { output } = await attempt(project.folder, [project.path('node_modules/.bin/nestjs-cdi'), ...options]);
    const [, manual] = /More +(\S+)#environment-without-descriptor/.exec(output);
    assert.ok(existsSync(project.path(manual)), `A problem points to ${manual}, which does not exist.`);
  },

  async container() {
    const built = await installedByNpm();
    const image = new Project(folderFor('container'));
    for (const part of ['dist', 'node_modules'])
      cpSync(built.path(part), image.path(`app/${part}`), { recursive: true, verbatimSymlinks: true });
    await image.expectRightBeans(['node', image.path('app/dist/main.js')], folderFor('elsewhere'));
  },

  async pnpm() {
    const project = await uninstalledShop('pnpm');
    const store = `--store-dir=${folderFor('pnpm-store')}`;
    await project.run([await tool('.bin/pnpm'), 'install', '--ignore-scripts', '--no-frozen-lockfile', store]);
    await project.expectRightBeans(MAIN);
    await project.expectCheck();
  },

  // With Plug'n'Play, Yarn's default, there is no node_modules: packages stay in archives.
  async yarn() {
    const project = await uninstalledShop('yarn');
    const yarn = await tool('.bin/yarn');
    const npmRegistryServer = await registry();
    project.write('yarn.lock', '');
    project.write('.yarnrc.yml', {
      npmRegistryServer,
      unsafeHttpWhitelist: [new URL(npmRegistryServer).hostname],
      globalFolder: folderFor('yarn-store'),
      enableScripts: false,
      enableImmutableInstalls: false,
    });
    await project.run([yarn, 'install']);
    await project.expectRightBeans([yarn, ...MAIN]);
    await project.expectCheck([], [yarn, 'nestjs-cdi']);
  },

  async bun() {
    const project = await uninstalledShop('bun');
    const bun = await tool(`@oven/bun-linux-${process.arch === 'arm64' ? 'aarch64' : 'x64-baseline'}/bin/bun`);
    const cache = `--cache-dir=${folderFor('bun-store')}`;
    await project.run([bun, 'install', '--ignore-scripts', `--registry=${await registry()}`, cache]);
    await project.expectRightBeans(MAIN);
    await project.expectRightBeans([bun, '--no-install', 'dist/main.js']);
    await project.expectCheck();
  },

  async 'oldest-nest11'() {
    await underJest(await onOldestNest(11, { type: 'commonjs', named: NAMED.byDirname }));
  },

  async 'oldest-nest12'() {
    await underVitest(await onOldestNest(12, { type: 'module', named: NAMED.byUrl }));
  },
};
