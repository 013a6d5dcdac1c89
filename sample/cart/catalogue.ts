import { Injectable, NotFoundException } from '@nestjs/common';
import { Database } from '../database/database.js';

export interface Product {
  readonly sku: string;
  /** In cents. */
  readonly price: number;
  readonly stock: number;
}

@Injectable()
export class Catalogue {
  constructor(private readonly database: Database) {}

  list(): Promise<Product[]> {
    return this.database.query('SELECT sku, price, stock FROM products ORDER BY sku');
  }

  async find(sku: string): Promise<Product> {
    const [product] = await this.database.query<Product>('SELECT sku, price, stock FROM products WHERE sku = $1', [
      sku,
    ]);
    if (!product) throw new NotFoundException('There is no such product.');
    return product;
  }
}
