import { PGlite, type Transaction } from '@electric-sql/pglite';
import { Inject, Injectable, Module } from '@nestjs/common';
import { PreDestroy, TransactionDriver, TransactionInterceptor, Transactions } from 'nestjs-cdi';

/** Stands for whichever database a reader has: its queries join the current transaction. */
@Injectable()
export class Database extends TransactionDriver<Transaction> {
  private readonly client = new PGlite();

  constructor(@Inject(Transactions) private readonly transactions: Transactions<Transaction>) {
    super();
  }

  run<R>(work: (tx: Transaction) => Promise<R>): Promise<R> {
    return this.client.transaction(work);
  }

  async query(sql: string, values: unknown[] = []): Promise<any[]> {
    return (await (this.transactions.current ?? this.client).query(sql, values)).rows;
  }

  @PreDestroy()
  close() {
    return this.client.close();
  }
}

@Module({ providers: [Database, TransactionInterceptor], exports: [Database] })
export class DatabaseModule {}
