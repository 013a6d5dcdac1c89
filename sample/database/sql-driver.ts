import { Injectable, Logger } from '@nestjs/common';
import { TransactionDriver } from 'nestjs-cdi';
import { Connection, type Sql } from './connection.js';

/** All that `@Transactional()` needs to know about this application's database. */
@Injectable()
export class SqlDriver extends TransactionDriver<Sql> {
  private readonly logger = new Logger(SqlDriver.name);

  constructor(private readonly connection: Connection) {
    super();
  }

  async run<R>(work: (tx: Sql) => Promise<R>, { isolation }: { isolation?: string }): Promise<R> {
    try {
      const result = await this.connection.transaction(async (tx) => {
        this.logger.debug('BEGIN');
        // SET takes no parameters. The level is one of four that @Transactional() accepts, and never a user's input.
        if (isolation) await tx.query(`SET TRANSACTION ISOLATION LEVEL ${isolation}`);
        const value = await work(tx);
        // After a failed statement that someone caught, COMMIT would roll back and report success. This fails instead.
        await tx.query('SELECT 1');
        return value;
      });
      this.logger.debug('COMMIT');
      return result;
    } catch (error) {
      this.logger.debug('ROLLBACK');
      throw error;
    }
  }
}
