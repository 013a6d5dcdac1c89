import { Controller, Get, Param, ParseIntPipe, Post } from '@nestjs/common';
import { Secure } from '../annotations.js';
import { Cart } from '../cart/cart.js';
import { CurrentUser } from '../security/current-user.js';
import type { Order } from './order.js';
import { Orders } from './orders.js';
import { PlaceOrder } from './place-order.js';
import { ShipOrder } from './ship-order.js';

/** A singleton, although all that it injects but `Orders` belongs to one request or session. */
@Controller('orders')
@Secure()
export class OrdersController {
  constructor(
    private readonly user: CurrentUser,
    private readonly cart: Cart,
    private readonly orders: Orders,
    private readonly placeOrder: PlaceOrder,
    private readonly shipOrder: ShipOrder,
  ) {}

  @Get()
  list(): Promise<Order[]> {
    return this.orders.of(this.user.name);
  }

  @Post()
  async place(): Promise<Order> {
    const order = await this.placeOrder.run(this.cart.lines());
    this.cart.clear();
    return order;
  }

  @Post(':id/shipment')
  @Secure({ role: 'staff' })
  ship(@Param('id', ParseIntPipe) id: number): Promise<Order> {
    return this.shipOrder.run(id);
  }
}
