import mysql from 'mysql2/promise';
import pg from 'pg';
import { startMariadb } from '../../services/support/mariadb.js';
import { startPostgres } from '../../services/support/postgres.js';
import { TABLES } from '../support/prisma.js';

export type Dialect = 'postgres' | 'mysql';

/** A database, seen through connections that no application has. */
export interface Server {
  readonly dialect: Dialect;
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

/** A duplicate in it is noticed only by COMMIT. */
export const DEFERRED = 'CREATE TABLE deferred (id integer UNIQUE DEFERRABLE INITIALLY DEFERRED)';

export async function postgresServer(): Promise<Server> {
  const { url, stop } = await startPostgres();
  const pool = new pg.Pool({ connectionString: url });
  const query = async (sql: string) => (await pool.query(sql)).rows;
  for (const sql of [TABLES, DEFERRED, "ALTER ROLE postgres SET deadlock_timeout = '50ms'"]) await query(sql);
  return {
    dialect: 'postgres',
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

export async function mariadbServer(): Promise<Server> {
  const { url, stop } = await startMariadb();
  const pool = mysql.createPool(url);
  const query = async (sql: string) => (await pool.query(sql))[0] as any[];
  await query(TABLES);
  return {
    dialect: 'mysql',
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
