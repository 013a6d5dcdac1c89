import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { Transactions } from 'nestjs-cdi';
import { start } from '../support/application.js';
import { NoDatabaseDriver } from '../support/no-database.js';
import { AppModule } from './src/app.module.js';
import { PriceTable } from './src/price-table.js';
import { Products } from './src/products.js';

@Module({ imports: [AppModule], providers: [NoDatabaseDriver] })
class WithTransactions {}

const app = await start(WithTransactions);
const [products, table] = [app.get(Products), app.get(PriceTable)];

const prices = [];
for (const sku of ['tea', 'tea', 'water', 'water']) prices.push(await products.priceOf(sku));
assert.deepEqual([prices, table.reads], [[3, 3, 0, 0], 2]);

await products.reprice('tea', 4);
assert.deepEqual([await products.priceOf('tea'), await products.priceOf('water'), table.reads], [4, 0, 3]);

await app.get(Transactions).run(async () => {
  await products.reprice('tea', 5);
  assert.equal(await products.priceOf('tea'), 4);
});
assert.equal(await products.priceOf('tea'), 5);
await app.close();
