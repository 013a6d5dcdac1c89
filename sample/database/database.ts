import { Injectable } from '@nestjs/common';
import { Transactions } from 'nestjs-cdi';
import { Connection, type Sql } from './connection.js';

/** Runs each statement in the caller's transaction if there is one, so that none has to be passed around. */
@Injectable()
export class Database {
  constructor(
    private readonly connection: Connection,
    private readonly transactions: Transactions<Sql>,
  ) {}

  async query<Row>(text: string, values: unknown[] = []): Promise<Row[]> {
    const { rows } = await (this.transactions.current ?? this.connection).query(text, values);
    return rows as Row[];
  }
}
