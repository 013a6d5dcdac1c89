import { Propagation, TransactionHost, type TransactionalAdapter } from '@nestjs-cls/transactional';
import { Injectable } from '@nestjs/common';
import { TransactionDriver } from 'nestjs-cdi';

type Tx = { query(sql: string): Promise<unknown> };
type Adapter = TransactionalAdapter<unknown, Tx, { isolationLevel?: string }>;

@Injectable()
export class ClsDriver extends TransactionDriver<Tx> {
  constructor(private readonly host: TransactionHost<Adapter>) {
    super();
  }

  run<R>(work: (tx: Tx) => Promise<R>, { isolation }: { isolation?: string }): Promise<R> {
    const options = isolation ? { isolationLevel: isolation.toUpperCase() } : {};
    return this.host.withTransaction(Propagation.RequiresNew, options, async () => {
      const result = await work(this.host.tx);
      // This fails if PostgreSQL has aborted the transaction, which the adapter's commit may not notice.
      await this.host.tx.query('SELECT 1');
      return result;
    });
  }

  override suspend<R>(work: () => Promise<R>): Promise<R> {
    return this.host.withoutTransaction(work);
  }
}
