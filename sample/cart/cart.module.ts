import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { CartController } from './cart.controller.js';
import { Cart } from './cart.js';
import { Catalogue } from './catalogue.js';

@Module({
  imports: [DatabaseModule],
  controllers: [CartController],
  providers: [Cart, Catalogue],
  exports: [Cart, Catalogue],
})
export class CartModule {}
