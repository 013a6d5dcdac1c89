import { Injectable } from '@nestjs/common';

@Injectable()
export class PriceTable {
  reads = 0;
  private readonly prices = new Map([['tea', 3]]);

  async read(sku: string): Promise<number> {
    this.reads++;
    return this.prices.get(sku) ?? 0;
  }

  async write(sku: string, price: number): Promise<void> {
    this.prices.set(sku, price);
  }
}
