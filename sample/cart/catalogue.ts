import { Injectable, NotFoundException } from '@nestjs/common';
import { eq } from 'drizzle-orm';
import { Database } from '../database/database.js';
import { products } from '../database/schema.js';

export interface Product {
  readonly sku: string;
  /** In cents. */
  readonly price: number;
  readonly stock: number;
}

@Injectable()
export class Catalogue {
  constructor(private readonly db: Database) {}

  async list(): Promise<Product[]> {
    return this.db.select().from(products).orderBy(products.sku);
  }

  async find(sku: string): Promise<Product> {
    const [product] = await this.db.select().from(products).where(eq(products.sku, sku));
    if (!product) throw new NotFoundException('There is no such product.');
    return product;
  }
}
