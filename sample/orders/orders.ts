import { Injectable } from '@nestjs/common';
import type { Line } from '../cart/cart.js';
import { Database } from '../database/database.js';
import { Order } from './order.js';

const toOrder = ({ id, customer, lines, total, status }: Order): Order => new Order(id, customer, lines, total, status);

@Injectable()
export class Orders {
  constructor(private readonly database: Database) {}

  async add(customer: string, lines: readonly Line[], total: number): Promise<Order> {
    const [row] = await this.database.query<Order>(
      'INSERT INTO orders (customer, lines, total) VALUES ($1, $2::text::jsonb, $3) RETURNING *',
      [customer, JSON.stringify(lines), total],
    );
    return toOrder(row as Order);
  }

  /** Undefined if no such order is waiting. */
  async markShipped(id: number): Promise<Order | undefined> {
    const [row] = await this.database.query<Order>(
      "UPDATE orders SET status = 'shipped' WHERE id = $1::numeric AND status = 'placed' RETURNING *",
      [id],
    );
    return row && toOrder(row);
  }

  async of(customer: string): Promise<Order[]> {
    const rows = await this.database.query<Order>('SELECT * FROM orders WHERE customer = $1 ORDER BY id', [customer]);
    return rows.map(toOrder);
  }
}
