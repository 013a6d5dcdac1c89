import * as pgBoss from 'pg-boss';
import type { Application } from '../../nest/application.js';
import { candidatesFor } from '../../transactions/checks.js';
import { DatabaseDriver } from '../database/database-driver.js';
import type { OutboxOptions } from './options.js';

/** Tells one database from all others, whatever address it is reached by. */
const IDENTITY = `SELECT current_database()::text AS name, extract(epoch FROM pg_postmaster_start_time())::text AS server`;

export const nameOfDatabase = (name: string | undefined): string =>
  name === undefined ? 'the default database' : `the database "${name}"`;

/** The driver whose transactions store the events. Undefined in an application that has no transactions of its own. */
export async function findDriver(
  application: Application,
  options: OutboxOptions,
): Promise<DatabaseDriver | undefined> {
  const { transactions } = application;
  if (options.database === undefined && candidatesFor(undefined, application.deployment).length === 0) return undefined;
  const driver = await transactions.database(options.database).driver();
  const subject = `CdiPgBossModule cannot store events in the transactions of ${nameOfDatabase(options.database)}`;
  if (!(driver instanceof DatabaseDriver)) {
    throw new Error(
      `${subject}, as they are run by a TransactionDriver of your own. Use a database module, such as CdiPgModule or CdiTypeOrmModule, or else CdiBullModule.`,
    );
  }
  if (driver.dialect.name !== 'postgres') {
    throw new Error(
      `${subject}, as it is not PostgreSQL. Name another with the database option, or use CdiBullModule.`,
    );
  }
  return driver;
}

/** How pg-boss reaches the database by itself, to take jobs and to look after its tables. */
export function connectionOf(
  driver: DatabaseDriver | undefined,
  { connectionString }: OutboxOptions,
): pgBoss.ConstructorOptions {
  if (driver?.kind === 'pglite') {
    if (connectionString !== undefined) {
      throw new Error('CdiPgBossModule takes no connectionString beside CdiPgliteModule, whose database it shares.');
    }
    return { backend: 'pglite', db: pgBoss.fromPglite(driver.client as Parameters<typeof pgBoss.fromPglite>[0]) };
  }
  if (connectionString !== undefined) return { connectionString };
  if (driver?.kind !== 'pg') {
    throw new Error(
      'CdiPgBossModule needs its connectionString option, unless CdiPgModule or CdiPgliteModule provides its database. If you pass an environment variable, check that it is set.',
    );
  }
  const pool = driver.client as { query: pgBoss.Db['executeSql'] };
  return { db: { executeSql: (text, values) => pool.query(text, values) } };
}

/** Otherwise transactions would put their events in one database, and workers would look for them in another. */
export async function requireSameDatabase(boss: pgBoss.PgBoss, driver: DatabaseDriver): Promise<void> {
  const identityOf = ({ rows: [row] }: { rows: readonly unknown[] }) => row as { name: string; server: string };
  const own = identityOf(await boss.getDb().executeSql(IDENTITY));
  const theirs = identityOf(await driver.database.run(() => driver.query(IDENTITY)));
  if (own.name === theirs.name && own.server === theirs.server) return;
  const difference = own.name === theirs.name ? 'on another server' : `"${own.name}", and not "${theirs.name}"`;
  throw new Error(
    `The connectionString of CdiPgBossModule leads to a database other than that of the transactions: ${difference}. Their events would never be delivered. Give both the same database.`,
  );
}
