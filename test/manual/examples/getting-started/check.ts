import assert from 'node:assert/strict';
import { serve } from '../support/application.js';
import { AppModule } from './src/app.module.js';

const { app, request } = await serve(AppModule);
const order = (amount: number, headers = {}) => request(`/orders?amount=${amount}`, { method: 'POST', headers });
const customer = { 'x-role': 'customer' };

assert.equal((await order(30)).status, 403);
if (process.env.EXAMPLE === 'secured') {
  assert.deepEqual(await (await order(30, customer)).json(), { amount: 30 });
} else {
  assert.equal((await order(500, customer)).status, 402);
  assert.deepEqual(await (await order(30, customer)).json(), { paidBy: 'card', orders: [{ amount: 30 }] });
}
await app.close();
