import { PGlite, type Transaction } from '@electric-sql/pglite';
import { Injectable } from '@nestjs/common';
import { TransactionDriver } from 'nestjs-cdi';

@Injectable()
export class PgliteDriver extends TransactionDriver<Transaction> {
  constructor(private readonly db: PGlite) {
    super();
  }

  async run<R>(work: (tx: Transaction) => Promise<R>, options: { isolation?: string; nested?: boolean }): Promise<R> {
    if (options.nested) throw new Error('PGlite has one connection, and the suspended transaction holds it.');
    return this.db.transaction(async (tx) => {
      if (options.isolation) await tx.exec(`SET TRANSACTION ISOLATION LEVEL ${options.isolation}`);
      return work(tx);
    });
  }
}
