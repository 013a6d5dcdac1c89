import { Module } from '@nestjs/common';
import { CartModule } from '../cart/cart.module.js';
import { DatabaseModule } from '../database/database.module.js';
import { PaymentsModule } from '../payments/payments.module.js';
import { SecurityModule } from '../security/security.module.js';
import { Confirmations } from './confirmations.js';
import { Mailer } from './mailer.js';
import { OrdersController } from './orders.controller.js';
import { Orders } from './orders.js';
import { PlaceOrder } from './place-order.js';
import { ShipOrder } from './ship-order.js';
import { Stock } from './stock.js';

@Module({
  imports: [CartModule, DatabaseModule, PaymentsModule, SecurityModule],
  controllers: [OrdersController],
  providers: [Orders, PlaceOrder, ShipOrder, Stock, Confirmations, Mailer],
})
export class OrdersModule {}
