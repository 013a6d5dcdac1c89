import assert from 'node:assert/strict';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Checkout } from './src/checkout.js';
import { Warehouse } from './src/warehouse.js';

// At every step of the move, the warehouse hears of an order exactly once.
const app = await start(AppModule);
await app.get(Checkout).place(7);
assert.deepEqual(app.get(Warehouse).toShip, [7]);
await app.close();
