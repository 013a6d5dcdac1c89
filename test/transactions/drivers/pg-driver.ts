import { Injectable } from '@nestjs/common';
import { TransactionDriver } from 'nestjs-cdi';
import { Pool, type QueryResult } from 'pg';

export interface Sql {
  query(text: string, values?: unknown[]): Promise<QueryResult>;
}

@Injectable()
export class PgDriver extends TransactionDriver<Sql> {
  constructor(private readonly pool: Pool) {
    super();
  }

  async run<R>(work: (tx: Sql) => Promise<R>, { isolation }: { isolation?: string }): Promise<R> {
    const client = await this.pool.connect();
    let isOpen = true;
    let isBroken = false;
    // With no listener, a connection that drops between queries would crash the process.
    const onError = () => (isBroken = true);
    client.on('error', onError);
    // The client itself is not handed out: work that kept it could write in someone else's transaction.
    const query: Sql['query'] = (text, values) =>
      isOpen ? client.query(text, values) : Promise.reject(new Error('The transaction has ended.'));
    try {
      await client.query(isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : 'BEGIN');
      const result = await work({ query }).finally(() => (isOpen = false));
      // After a statement has failed, PostgreSQL answers COMMIT with ROLLBACK and no error.
      const { command } = await client.query('COMMIT');
      if (command !== 'COMMIT') throw new Error('The transaction was aborted by a statement that failed.');
      return result;
    } catch (error) {
      await client.query('ROLLBACK').catch(onError);
      throw error;
    } finally {
      client.release(isBroken);
      client.off('error', onError);
    }
  }
}
