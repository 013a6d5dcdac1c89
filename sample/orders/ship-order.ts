import { NotFoundException } from '@nestjs/common';
import { Event } from 'nestjs-cdi';
import { Action, Secure, Updated } from '../annotations.js';
import type { Order } from './order.js';
import { Orders } from './orders.js';

@Action()
export class ShipOrder {
  constructor(
    private readonly orders: Orders,
    @Updated() private readonly updated: Event<Order>,
  ) {}

  // A method's binding takes the place of the stereotype's.
  @Secure({ role: 'staff' })
  async run(id: number): Promise<Order> {
    const order = await this.orders.markShipped(id);
    if (!order) throw new NotFoundException('No such order is waiting to be shipped.');
    await this.updated.fire(order);
    return order;
  }
}
