import { Logger } from '@nestjs/common';
import pg from 'pg';
import { Connection, type Sql } from './connection.js';

/** A pool of connections to a PostgreSQL server. */
export class Postgres extends Connection {
  private readonly logger = new Logger(Postgres.name);
  private readonly pool: pg.Pool;

  constructor(connectionString: string) {
    super();
    this.pool = new pg.Pool({ connectionString });
    // Without listeners, a connection that drops would end the process. The pool only repeats what its clients report.
    this.pool.on('connect', (client) => client.on('error', (error) => this.logger.error(error.message)));
    this.pool.on('error', () => undefined);
  }

  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }> {
    return this.pool.query(text, values);
  }

  async transaction<R>(work: (tx: Sql) => Promise<R>): Promise<R> {
    const client = await this.pool.connect();
    let isBroken = false;
    try {
      await client.query('BEGIN');
      const result = await work(client);
      await client.query('COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK').catch(() => (isBroken = true));
      throw error;
    } finally {
      client.release(isBroken);
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}
