import { BadRequestException, Body, Controller, Get, Param, ParseIntPipe, Put } from '@nestjs/common';
import { Public } from '../security/secured-routes.js';
import { Cart, type Line } from './cart.js';
import { Catalogue, type Product } from './catalogue.js';

const SKU = /^[a-z0-9-]+$/;
const MOST_OF_ONE_PRODUCT = 99;

/** Anyone may browse and fill a cart. */
@Controller()
@Public()
export class CartController {
  constructor(
    private readonly cart: Cart,
    private readonly catalogue: Catalogue,
  ) {}

  @Get('products')
  products(): Promise<Product[]> {
    return this.catalogue.list();
  }

  @Get('cart')
  show(): Line[] {
    return this.cart.lines();
  }

  @Put('cart/:sku')
  async set(@Param('sku') sku: string, @Body('quantity', ParseIntPipe) quantity: number): Promise<Line[]> {
    if (!SKU.test(sku)) throw new BadRequestException('A product is named by lower-case letters, digits and hyphens.');
    if (quantity < 0 || quantity > MOST_OF_ONE_PRODUCT)
      throw new BadRequestException(`The quantity must be from 0 to ${MOST_OF_ONE_PRODUCT}.`);
    const product = await this.catalogue.find(sku);
    this.cart.set(product.sku, quantity);
    return this.cart.lines();
  }
}
