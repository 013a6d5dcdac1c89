import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { Checkout, ShopModule } from './src/shop.module.js';
import { asInProduction } from './test/production.js';
import { shopWithoutCards } from './test/shop.js';

const shop = await shopWithoutCards();
assert.equal(shop.get(Checkout).payments.pay(), 'pretended');
await shop.close();

const environments = { test: { excludes: [{ name: 'ShopModule' }] } };
@Module({ imports: [CdiModule.forRoot({ descriptor: {}, environments }), ShopModule] })
class AppModule {}

process.env.NODE_ENV = 'test';
const production = await asInProduction(AppModule);
assert.equal(production.get(Checkout).payments.pay(), 'charged');
await production.close();
