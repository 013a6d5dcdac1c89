// The folder outside the checkout in which the projects are made, and the installs that they share.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkout = fileURLToPath(new URL('../..', import.meta.url)).replace(/\/$/, '');
export const here = (...parts) => path.join(checkout, 'test/toolchains', ...parts);
export const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

/** A folder named here is kept, so that the next run need not install again. */
const kept = process.env.TOOLCHAINS_FOLDER;
if (kept) mkdirSync(kept, { recursive: true });
export const workspace = realpathSync(kept ?? mkdtempSync(path.join(tmpdir(), 'nestjs-cdi-toolchains-')));
if (!kept) process.on('exit', () => rmSync(workspace, { recursive: true, force: true }));

const LONGEST_COMMAND_MS = 600_000;
// Under `npm run`, these would point the projects back at the checkout and its tools.
const INHERITED_WRONGLY = /^(npm_config_local_prefix|NODE_ENV|NODE_PATH|CDI_ENV)$/;
const variables = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED_WRONGLY.test(name))),
  PATH: process.env.PATH.split(path.delimiter)
    .filter((folder) => !folder.startsWith(checkout))
    .join(path.delimiter),
  CI: 'true',
  NO_COLOR: '1',
  DO_NOT_TRACK: '1',
  SCARF_ANALYTICS: 'false',
  YARN_ENABLE_TELEMETRY: '0',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
};

/** Resolves whether or not the command succeeds. */
export function attempt(cwd, [command, ...args], env = {}) {
  const options = { cwd, env: { ...variables, ...env }, timeout: LONGEST_COMMAND_MS, maxBuffer: 2 ** 26 };
  return new Promise((resolve) => {
    execFile(command, args, options, (error, stdout, stderr) =>
      resolve({ failed: error !== null, stdout, output: stdout + (stderr || (error?.message ?? '')) }),
    ).stdin.end();
  });
}

export async function run(cwd, line, env) {
  const { failed, stdout, output } = await attempt(cwd, line, env);
  if (failed) throw new Error(`${path.basename(cwd)}$ ${line.join(' ')}\n${output}`);
  return stdout;
}

/** Runs a command that does not end by itself, while `watch` waits for what it prints. */
export async function whileRunning(cwd, [command, ...args], env, watch) {
  const child = spawn(command, args, { cwd, env: { ...variables, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  let output = '';
  let check = () => undefined;
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => check((output += text)));
  const timer = setTimeout(() => child.kill(), LONGEST_COMMAND_MS / 5);
  const printed = (text) =>
    new Promise((resolve, reject) => {
      check = () => output.includes(text) && resolve();
      check();
      closed.then(() => reject(new Error(`${args.join(' ')} never printed ${text}:\n${output}`)), reject);
    });
  try {
    await watch(printed);
  } finally {
    child.kill();
    await closed;
    clearTimeout(timer);
  }
}

/** Makes each result once, however many tests ask for it. */
export function shared(make) {
  const results = new Map();
  return (key) => results.get(key) ?? results.set(key, make(key)).get(key);
}

export const tarball = shared(async () => {
  await run(checkout, ['npm', 'pack', '--pack-destination', workspace]);
  const { name, version } = readJson(path.join(checkout, 'package.json'));
  return path.join(workspace, `${name}-${version}.tgz`);
});

/** The node_modules of installs/nest11 or installs/nest12, with the packed library in it. */
export const install = shared(async (name) => {
  const folder = path.join(workspace, 'installs', name);
  cpSync(here('installs', name), folder, { recursive: true });
  const modules = path.join(folder, 'node_modules');
  if (!existsSync(modules)) await run(folder, ['npm', 'ci', '--prefer-offline']);
  rmSync(path.join(modules, 'nestjs-cdi'), { recursive: true, force: true });
  await run(folder, ['npm', 'install', '--no-save', '--prefer-offline', await tarball()]);
  return modules;
});

/** An empty folder for a project. */
export function folderFor(name) {
  const folder = path.join(workspace, name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}
