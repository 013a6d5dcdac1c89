import { Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { Booking, BookingController } from './booking.controller.js';
import { CartController } from './cart.controller.js';
import { Cart } from './cart.js';

@Module({
  imports: [CdiModule.forRoot()],
  controllers: [CartController, BookingController],
  providers: [Cart, Booking],
})
export class AppModule {}
