import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, halt, launch, LOOPBACK } from './server-process.js';

export interface PostgresServer {
  readonly host: string;
  readonly port: number;
  /** Connects as the superuser. */
  readonly url: string;
  /** Ends it as a crash would, with no checkpoint, and starts it again on the same port and files. */
  restart(): Promise<void>;
  /** Ends it and removes its files. */
  stop(): Promise<void>;
}

const run = promisify(execFile);
const DEBIAN_VERSIONS = '/usr/lib/postgresql';

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
function program(name: string): string {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const newestFirst = versions.sort((a, b) => Number(b) - Number(a));
  return newestFirst.map((version) => join(DEBIAN_VERSIONS, version, 'bin', name)).find(existsSync) ?? name;
}

/** PostgreSQL does not run as root, so root runs it as the account that its package creates. */
async function account(): Promise<{ uid: number; gid: number } | undefined> {
  if (process.getuid?.() !== 0) return undefined;
  const id = async (flag: string) => Number((await run('id', [flag, 'postgres'])).stdout);
  return { uid: await id('-u'), gid: await id('-g') };
}

/** Starts a throwaway PostgreSQL with one empty database. */
export async function startPostgres(): Promise<PostgresServer> {
  const folder = await mkdtemp(join(tmpdir(), 'cdi-postgres-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
    const password = randomBytes(16).toString('hex');
    await writeFile(passwordFile, password);
    const owner = await account();
    if (owner) for (const path of [folder, passwordFile]) await chown(path, owner.uid, owner.gid);
    const options = { ...owner, cwd: folder };
    const login = ['--username=postgres', '--auth=scram-sha-256', `--pwfile=${passwordFile}`];
    await run(program('initdb'), ['-D', data, ...login, '--no-locale', '--encoding=UTF8', '--no-sync'], options);
    const port = await freePort();
    const args = ['-D', data, '-h', LOOPBACK, '-p', String(port), '-k', '', '-c', 'fsync=off'];
    const start = () => launch(program('postgres'), args, /ready to accept connections/, options);
    let child = await start();
    return {
      host: LOOPBACK,
      port,
      url: `postgres://postgres:${password}@${LOOPBACK}:${port}/postgres`,
      async restart() {
        await halt(child, 'SIGQUIT');
        child = await start();
      },
      async stop() {
        await halt(child, 'SIGINT');
        await remove();
      },
    };
  } catch (error) {
    await remove();
    throw error;
  }
}
