// Packs the library, lints the tarball, and runs the application of test/consumers/shop in each project beside it,
// outside the checkout. Arguments choose among the checks: node scripts/check-package.js lint nest11-jest
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const workspace = mkdtempSync(path.join(tmpdir(), 'nestjs-cdi-package-'));
const PAID_BY = { production: 'card', test: 'MOCK' };

// Under `npm run`, these would point the projects back at the checkout and its tools.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_config_local_prefix|NODE_ENV|NODE_PATH|CDI_ENV)$/.test(name)),
);
env.PATH = env.PATH.split(path.delimiter)
  .filter((folder) => !folder.startsWith(checkout))
  .join(path.delimiter);

function run(cwd, command, ...args) {
  console.log(`\n${path.basename(cwd)}$ ${command} ${args.join(' ')}`);
  execFileSync(command, args, { cwd, env, stdio: ['ignore', 'inherit', 'inherit'] });
}

const install = (project, ...packages) => run(project, 'npm', 'install', '--no-audit', '--no-fund', ...packages);
const manifestIn = (folder) => JSON.parse(readFileSync(path.join(folder, 'package.json'), 'utf8'));

let packed;
function tarball() {
  if (!packed) {
    run(checkout, 'npm', 'pack', '--loglevel=warn', '--pack-destination', workspace);
    packed = path.join(
      workspace,
      readdirSync(workspace).find((file) => file.endsWith('.tgz')),
    );
  }
  return packed;
}

function createProject(name, library) {
  const project = path.join(workspace, name);
  for (const part of ['shop', name]) cpSync(path.join(checkout, 'test/consumers', part), project, { recursive: true });
  install(project, library);
  return project;
}

function exercise(project) {
  run(project, 'npm', 'run', 'build');
  for (const [NODE_ENV, paidBy] of Object.entries(PAID_BY)) {
    const printed = execFileSync(process.execPath, ['dist/main.js'], { cwd: project, env: { ...env, NODE_ENV } });
    assert.deepEqual(JSON.parse(printed), { order: { mailed: true, paidBy }, guestStatus: 403 });
    console.log(`NODE_ENV=${NODE_ENV}: paid by ${paidBy}, mailed, and refused to a guest`);
  }
  run(project, 'node_modules/.bin/nestjs-cdi', 'check', 'dist/app.module.js');
  run(project, 'npm', 'test', '--if-present');
}

/** Moves the project to the oldest release of its major version that the peer range admits. */
function downgradeNest(project) {
  const { dependencies, devDependencies } = manifestIn(project);
  const [major] = /\d+/.exec(dependencies['@nestjs/core']);
  const [oldest] = new RegExp(`(?<=\\^)${major}\\.\\d+\\.\\d+`).exec(
    manifestIn(checkout).peerDependencies['@nestjs/core'],
  );
  const names = Object.keys({ ...dependencies, ...devDependencies }).filter((name) => name.startsWith('@nestjs/'));
  // The first releases of a major version named only its previews as their peers.
  install(project, '--legacy-peer-deps', ...names.map((name) => `${name}@${oldest}`));
}

function checkNewestAndOldest(name) {
  const project = createProject(name, tarball());
  exercise(project);
  downgradeNest(project);
  exercise(project);
}

const checks = {
  lint() {
    run(checkout, 'node_modules/.bin/publint', 'run', '--strict', tarball());
    run(checkout, 'node_modules/.bin/attw', tarball());
  },
  'nest11-jest': checkNewestAndOldest,
  'nest12-vitest': checkNewestAndOldest,
  'nest12-swc': (name) => exercise(createProject(name, tarball())),
  // npm clones the repository, so this one sees only what is committed.
  'git-url': (name) => exercise(createProject(name, `git+${pathToFileURL(checkout).href.replace(/\/$/, '')}`)),
};

try {
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(checks);
  const unknown = chosen.find((name) => !Object.hasOwn(checks, name));
  if (unknown) throw new Error(`There is no check "${unknown}". Choose among ${Object.keys(checks).join(', ')}.`);
  for (const name of chosen) checks[name](name);
  console.log(`\nThe package passed: ${chosen.join(', ')}.`);
} finally {
  rmSync(workspace, { recursive: true, force: true });
}
