import assert from 'node:assert/strict';
import { PGlite } from '@electric-sql/pglite';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Checkout, Order } from './src/checkout.js';
import { Mailer } from './src/mailer.js';

const app = await start(AppModule);
const db = app.get(PGlite);
await db.exec("CREATE TABLE orders (sku text); CREATE TABLE stock AS SELECT 'grinder' AS sku, 1 AS units");

await app.get(Checkout).place(new Order('grinder'));
await assert.rejects(app.get(Checkout).place(new Order('grinder')), /Sold out/);

assert.deepEqual((await db.query('TABLE orders')).rows, [{ sku: 'grinder' }]);
assert.deepEqual(app.get(Mailer).sent, ['Your grinder is on its way']);
await db.close();
