import { BadRequestException } from '@nestjs/common';
import { Event } from 'nestjs-cdi';
import { Action, Updated } from '../annotations.js';
import type { Line } from '../cart/cart.js';
import { Catalogue } from '../cart/catalogue.js';
import { PaymentProcessor } from '../payments/payment-processor.js';
import { CurrentUser } from '../security/current-user.js';
import type { Order } from './order.js';
import { Orders } from './orders.js';

/** It knows nothing of tokens, audit lines, transactions, stock or mail, nor which processor it has. */
@Action()
export class PlaceOrder {
  constructor(
    private readonly user: CurrentUser,
    private readonly catalogue: Catalogue,
    private readonly orders: Orders,
    private readonly payments: PaymentProcessor,
    @Updated() private readonly updated: Event<Order>,
  ) {}

  async run(lines: readonly Line[]): Promise<Order> {
    if (lines.length === 0) throw new BadRequestException('The cart is empty.');
    let total = 0;
    for (const { sku, quantity } of lines) total += (await this.catalogue.find(sku)).price * quantity;

    const order = await this.orders.add(this.user.name, lines, total);
    await this.updated.fire(order);
    // Last, so that nobody is charged for what is out of stock. A refusal undoes everything above.
    await this.payments.charge(order.customer, order.total);
    return order;
  }
}
