import { Injectable } from '@nestjs/common';
import { and, eq, sql } from 'drizzle-orm';
import type { Line } from '../cart/cart.js';
import { Database } from '../database/database.js';
import { orders } from '../database/schema.js';
import { Order } from './order.js';

const toOrder = ({ id, customer, lines, total, status }: Order): Order => new Order(id, customer, lines, total, status);

@Injectable()
export class Orders {
  constructor(private readonly db: Database) {}

  async add(customer: string, lines: readonly Line[], total: number): Promise<Order> {
    const [row] = await this.db.insert(orders).values({ customer, lines, total }).returning();
    return toOrder(row as Order);
  }

  /** Undefined if no such order is waiting. */
  async markShipped(id: number): Promise<Order | undefined> {
    // The cast lets an id that is too large for the column match nothing.
    const isWaiting = and(eq(orders.id, sql`${id}::numeric`), eq(orders.status, 'placed'));
    const [row] = await this.db.update(orders).set({ status: 'shipped' }).where(isWaiting).returning();
    return row && toOrder(row);
  }

  async of(customer: string): Promise<Order[]> {
    const rows = await this.db.select().from(orders).where(eq(orders.customer, customer)).orderBy(orders.id);
    return rows.map(toOrder);
  }
}
