import { Injectable, Logger } from '@nestjs/common';
import { Transactional } from 'nestjs-cdi';
import { Database } from '../database/database.js';
import { PaymentDeclined, PaymentProcessor } from './payment-processor.js';

const CREDIT_CENTS = 150_000;

/** Customers buy on account, up to their credit. */
@Injectable()
export class AccountProcessor extends PaymentProcessor {
  private readonly logger = new Logger(AccountProcessor.name);

  constructor(private readonly database: Database) {
    super();
  }

  // It joins the caller's transaction. Writing first locks the account, and a refusal undoes the write.
  @Transactional()
  async charge(customer: string, cents: number): Promise<void> {
    const [account] = await this.database.query<{ owed: number }>(
      `INSERT INTO accounts VALUES ($1, $2)
       ON CONFLICT (customer) DO UPDATE SET owed = accounts.owed + excluded.owed RETURNING owed`,
      [customer, cents],
    );
    if (!account || account.owed > CREDIT_CENTS) throw new PaymentDeclined('the account has too little credit left');
    this.logger.log(`charges ${cents} cents to ${customer}`);
  }
}
