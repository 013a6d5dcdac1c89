// From what `nest new` makes, one command must give a project that builds, starts and passes its own tests.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Project } from './project.js';
import { checkout, folderFor, install, run, whileRunning } from './workspace.js';

/** Nest 12's generators need Node 22. */
async function onNode22() {
  const bin = path.join(await install('nest12'), `node-linux-${process.arch}/bin`);
  return { PATH: [bin, process.env.PATH].join(path.delimiter) };
}

async function nestNew(name, nest, flags, env) {
  const parent = folderFor(name);
  const cli = path.join(await install(nest), '.bin/nest');
  await run(parent, [cli, 'new', 'shop', '--skip-install', '--skip-git', '--package-manager', 'npm', ...flags], env);
  const project = new Project(path.join(parent, 'shop'));
  await project.use(nest);
  return project;
}

/** `main` starts with the base file and with the test one, and `check` finds both. */
async function expectAdopted(project, main, checkFlags = '') {
  const { deployments } = JSON.parse(await project.exec(`nestjs-cdi check --strict --json${checkFlags}`));
  assert.deepEqual(
    deployments.map(({ environment }) => environment),
    [null, 'test'],
  );
  assert.notEqual(deployments[0].descriptor, deployments[1].descriptor);
  for (const [index, NODE_ENV] of ['production', 'test'].entries()) {
    await whileRunning(project.folder, ['node', main], { NODE_ENV, PORT: '0' }, async (printed) => {
      await printed(`Deploying with ${deployments[index].descriptor}, environment "${NODE_ENV}"`);
      await printed('successfully started');
    });
  }
}

async function expectOwnTestsPass(project) {
  await project.run(['npm', 'test']);
  await project.run(['npm', 'run', 'test:e2e']);
}

const RSPACK_PACKAGES = [
  '@rspack/core',
  'fork-ts-checker-webpack-plugin',
  'tsconfig-paths-webpack-plugin',
  'webpack-node-externals',
];
const NEST_12_FLAGS = ['--no-observe', '--no-interactive', '--skip-skills'];

export const adoption = {
  async 'nest-add'() {
    const env = await onNode22();
    const project = await nestNew('nest-add', 'nest12', NEST_12_FLAGS, env);
    const rootModule = () => readFileSync(project.path('src/app.module.ts'), 'utf8');
    const untouched = rootModule();
    await project.exec('nest add nestjs-cdi --skip-install --dry-run', env);
    assert.equal(rootModule(), untouched);
    await project.exec('nest add nestjs-cdi --skip-install', env);
    assert.match(await project.exec('nestjs-cdi init'), /Nothing to change/);
    await project.exec('nest build');
    await expectAdopted(project, 'dist/main.js');
    await expectOwnTestsPass(project);
  },

  // Every file of the page goes into a new project, and what the page shows of the command line must be what it prints.
  async 'getting-started'() {
    const page = readFileSync(path.join(checkout, 'docs/getting-started.md'), 'utf8');
    const expectShown = (printed) => assert.ok(page.includes(printed), `The page does not show:\n${printed}`);
    const project = await nestNew('getting-started', 'nest12', NEST_12_FLAGS, await onNode22());
    project.editJson('package.json', ({ dependencies }) => (dependencies['nestjs-cdi'] = '*'));
    expectShown(await project.exec('nestjs-cdi init'));
    for (const [, text, file] of page.matchAll(/^```\w+\n((?:\/\/|<!--) (\S+\/\S+)[^]*?)^```/gm))
      project.write(file, text);
    await project.exec('nest build');
    for (const [, line] of page.matchAll(/^\$ npx (.*)/gm)) expectShown(`${line}\n${await project.exec(line)}`);
    // The test that `nest new` wrote now starts PGlite too, which can take a busy machine longer than Vitest waits.
    await project.run(['npm', 'run', 'test:e2e', '--', '--hookTimeout=120000']);
  },

  async 'nest-add-on-nest11'() {
    const project = await nestNew('nest-add-11', 'nest11', []);
    await project.exec('nest add nestjs-cdi --skip-install');
    await project.exec('nest build');
    await expectAdopted(project, 'dist/main.js');
    await expectOwnTestsPass(project);
  },

  ...Object.fromEntries(
    ['esm', 'cjs'].map((type) => [
      `init-in-${type}-monorepo`,
      async () => {
        const env = await onNode22();
        const project = await nestNew(`init-${type}`, 'nest12', [...NEST_12_FLAGS, '--type', type], env);
        // The generator would run an install of its own if any of these were not listed.
        project.editJson('package.json', ({ devDependencies }) => {
          for (const name of RSPACK_PACKAGES) devDependencies[name] = '*';
        });
        await project.exec('nest generate app admin', env);
        await project.exec('nestjs-cdi init');
        await project.exec('nestjs-cdi init --project admin');
        await project.exec('nest build');
        await project.exec('nest build admin');
        await expectAdopted(project, 'dist/apps/shop/main.js');
        await expectAdopted(project, 'dist/apps/admin/main.js', ' --project admin');
      },
    ]),
  ),
};
