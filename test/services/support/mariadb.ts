import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, halt, launch, LOOPBACK } from './server-process.js';

export interface MariadbServer {
  /** Connects with every privilege. */
  readonly url: string;
  /** Ends it and removes its files. */
  stop(): Promise<void>;
}

/** Debian keeps it off the PATH of ordinary users. */
const SERVER = existsSync('/usr/sbin/mariadbd') ? '/usr/sbin/mariadbd' : 'mariadbd';

/** Starts a throwaway MariaDB with one empty database. */
export async function startMariadb(): Promise<MariadbServer> {
  const folder = await mkdtemp(join(tmpdir(), 'cdi-mariadb-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    const password = randomBytes(16).toString('hex');
    const setUp = join(folder, 'set-up.sql');
    const statements = ['CREATE DATABASE shop;', `GRANT ALL ON *.* TO shop@'${LOOPBACK}' IDENTIFIED BY '${password}';`];
    await writeFile(setUp, statements.join('\n'));
    const common = ['--no-defaults', `--datadir=${join(folder, 'data')}`, `--user=${userInfo().username}`];
    const small = ['--innodb-log-file-size=4M', '--innodb-flush-log-at-trx-commit=0'];
    await promisify(execFile)('mariadb-install-db', [...common, ...small, '--skip-test-db', '--skip-name-resolve']);
    const port = await freePort();
    const network = [`--bind-address=${LOOPBACK}`, `--port=${port}`, `--socket=${join(folder, 'socket')}`];
    const args = [...common, ...small, ...network, '--skip-name-resolve', `--init-file=${setUp}`];
    const child = await launch(SERVER, args, /ready for connections/);
    return {
      url: `mysql://shop:${password}@${LOOPBACK}:${port}/shop`,
      async stop() {
        await halt(child, 'SIGKILL');
        await remove();
      },
    };
  } catch (error) {
    await remove();
    throw error;
  }
}
