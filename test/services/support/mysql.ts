import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, halt, launch, LOOPBACK } from './server-process.js';

export interface MysqlServer {
  /** Connects with every privilege. */
  readonly url: string;
  /** Ends it and removes its files. */
  stop(): Promise<void>;
}

const run = promisify(execFile);

const PRODUCTS = {
  mariadb: {
    // Debian keeps it off the PATH of ordinary users.
    program: existsSync('/usr/sbin/mariadbd') ? '/usr/sbin/mariadbd' : 'mariadbd',
    options: ['--innodb-log-file-size=4M'],
    initialize: (_: string, options: string[]) => run('mariadb-install-db', [...options, '--skip-test-db']),
  },
  mysql: {
    program: process.env.MYSQLD ?? 'mysqld',
    // Its X protocol would listen on a fixed port of every address.
    options: ['--loose-mysqlx=OFF', '--skip-log-bin'],
    async initialize(program: string, options: string[]) {
      // MariaDB installs a link of the same name.
      const version = await run(program, ['--version']).then(({ stdout }) => stdout, String);
      if (!/ Ver \d/.test(version) || version.includes('MariaDB'))
        throw new Error(`${program} is not MySQL's server (${version.trim()}). Set MYSQLD to the path of that.`);
      await run(program, [...options, '--initialize-insecure']);
    },
  },
};

export type MysqlProduct = keyof typeof PRODUCTS;

/** Starts a throwaway MariaDB or MySQL with one empty database. */
export async function startMysql(product: MysqlProduct): Promise<MysqlServer> {
  const { program, options, initialize } = PRODUCTS[product];
  const folder = await mkdtemp(join(tmpdir(), `cdi-${product}-`));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    const password = randomBytes(16).toString('hex');
    const setUp = join(folder, 'set-up.sql');
    const user = `shop@'${LOOPBACK}'`;
    await writeFile(
      setUp,
      `CREATE DATABASE shop;\nCREATE USER ${user} IDENTIFIED BY '${password}';\nGRANT ALL ON *.* TO ${user};`,
    );
    const files = ['--no-defaults', `--datadir=${join(folder, 'data')}`, `--user=${userInfo().username}`];
    const common = [...files, ...options, '--innodb-flush-log-at-trx-commit=0', '--skip-name-resolve'];
    await initialize(program, common);
    const port = await freePort();
    const network = [`--bind-address=${LOOPBACK}`, `--port=${port}`, `--socket=${join(folder, 'socket')}`];
    const child = await launch(program, [...common, ...network, `--init-file=${setUp}`], /ready for connections/);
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
