import { ConflictException, Injectable, Logger } from '@nestjs/common';
import { and, eq, gte, sql } from 'drizzle-orm';
import { Observes } from 'nestjs-cdi';
import { Updated } from '../annotations.js';
import { Database } from '../database/database.js';
import { products } from '../database/schema.js';
import { Order } from './order.js';

@Injectable()
export class Stock {
  private readonly logger = new Logger(Stock.name);

  constructor(private readonly db: Database) {}

  /** It runs at once, in the sender's transaction, and its error reaches the sender. */
  async reserve(@Observes() @Updated() order: Order): Promise<void> {
    if (order.status !== 'placed') return;
    // Every order locks its products in the same sequence, so that two cannot deadlock.
    for (const { sku, quantity } of order.lines.toSorted((a, b) => a.sku.localeCompare(b.sku))) {
      const taken = await this.db
        .update(products)
        .set({ stock: sql`${products.stock} - ${quantity}` })
        .where(and(eq(products.sku, sku), gte(products.stock, quantity)))
        .returning();
      if (taken.length === 0) throw new ConflictException(`There is too little stock of ${sku}.`);
      this.logger.log(`reserves ${quantity} x ${sku}`);
    }
  }
}
