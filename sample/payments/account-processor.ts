import { Injectable, Logger } from '@nestjs/common';
import { sql } from 'drizzle-orm';
import { Transactional } from 'nestjs-cdi';
import { Database } from '../database/database.js';
import { accounts } from '../database/schema.js';
import { PaymentDeclined, PaymentProcessor } from './payment-processor.js';

const CREDIT_CENTS = 150_000;

/** Customers buy on account, up to their credit. */
@Injectable()
export class AccountProcessor extends PaymentProcessor {
  private readonly logger = new Logger(AccountProcessor.name);

  constructor(private readonly db: Database) {
    super();
  }

  // It joins the caller's transaction. Writing first locks the account, and a refusal undoes the write.
  @Transactional()
  async charge(customer: string, cents: number): Promise<void> {
    const [account] = await this.db
      .insert(accounts)
      .values({ customer, owed: cents })
      .onConflictDoUpdate({ target: accounts.customer, set: { owed: sql`${accounts.owed} + ${cents}` } })
      .returning();
    if (!account || account.owed > CREDIT_CENTS) throw new PaymentDeclined('the account has too little credit left');
    this.logger.log(`charges ${cents} cents to ${customer}`);
  }
}
