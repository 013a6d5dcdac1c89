import mysql from 'mysql2/promise';
import pg from 'pg';
import { startMysql, type MysqlProduct } from '../../services/support/mysql.js';
import { startPostgres } from '../../services/support/postgres.js';
import { TABLES } from '../support/prisma.js';

export type Dialect = 'postgres' | 'mysql';

/** A database, seen through connections that no application has. */
export interface Server {
  readonly dialect: Dialect;
  readonly product: 'postgres' | MysqlProduct;
  readonly url: string;
  query(sql: string): Promise<any[]>;
  /** Runs `work` while another transaction, which is rolled back afterwards, has run `sql`. */
  whileUncommitted<R>(sql: string, work: () => Promise<R>): Promise<R>;
  /** Resolves once the server has closed that connection. */
  kill(id: unknown): Promise<unknown>;
  stop(): Promise<void>;
}

export const SQL = {
  postgres: { connectionId: 'SELECT pg_backend_pid() AS id', sleep: 'SELECT 1 AS one FROM pg_sleep(600)' },
  mysql: { connectionId: 'SELECT CONNECTION_ID() AS id', sleep: 'SELECT SLEEP(600) AS one' },
};

/** Reads the limit on the time of a connection's statements. */
export const STATEMENT_LIMIT = {
  postgres: "current_setting('statement_timeout')",
  mariadb: '@@max_statement_time + 0',
  mysql: '@@max_execution_time + 0',
};

/** Whether the statement has to wait for a lock, on MariaDB or MySQL. MySQL waits a second at least. */
export async function isBlocked({ url }: Server, sql: string): Promise<boolean> {
  const connection = await mysql.createConnection(url);
  await connection.query('SET innodb_lock_wait_timeout = 0');
  return connection
    .query(sql)
    .then(
      () => false,
      ({ code }) => code === 'ER_LOCK_WAIT_TIMEOUT',
    )
    .finally(() => connection.end());
}

/** A duplicate in it is noticed only by COMMIT. */
export const DEFERRED = 'CREATE TABLE deferred (id integer UNIQUE DEFERRABLE INITIALLY DEFERRED)';

export async function postgresServer(): Promise<Server> {
  const { url, stop } = await startPostgres();
  const pool = new pg.Pool({ connectionString: url });
  const query = async (sql: string) => (await pool.query(sql)).rows;
  for (const sql of [TABLES, DEFERRED, "ALTER ROLE postgres SET deadlock_timeout = '50ms'"]) await query(sql);
  return {
    dialect: 'postgres',
    product: 'postgres',
    url,
    query,
    async whileUncommitted(sql, work) {
      const client = await pool.connect();
      await client.query(`BEGIN; ${sql}`);
      return work().finally(() => client.query('ROLLBACK').then(() => client.release()));
    },
    kill: (id) => query(`SELECT pg_terminate_backend(${id}, 60000)`),
    stop: () =>
      pool
        .on('error', () => undefined)
        .end()
        .then(stop),
  };
}

export async function mysqlServer(product: MysqlProduct): Promise<Server> {
  const { url, stop } = await startMysql(product);
  // After one login with its key, MySQL lets the same password in without, so the other clients need no such option.
  const pool = mysql.createPool({ uri: url, allowPublicKeyRetrieval: true } as mysql.PoolOptions);
  const query = async (sql: string) => (await pool.query(sql))[0] as any[];
  await query(TABLES);
  return {
    dialect: 'mysql',
    product,
    url,
    query,
    async whileUncommitted(sql, work) {
      const connection = await pool.getConnection();
      await connection.query('BEGIN');
      await connection.query(sql);
      return work().finally(() => connection.query('ROLLBACK').then(() => connection.release()));
    },
    kill: (id) => query(`KILL CONNECTION ${id}`),
    stop: () => pool.end().then(stop),
  };
}
