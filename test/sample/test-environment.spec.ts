import { PGlite } from '@electric-sql/pglite';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Database } from '../../sample/database/database.js';
import { MockProcessor } from '../../sample/payments/mock-processor.js';
import { startShop, type Shop } from './shop.js';

describe('the sample under beans.test.xml', () => {
  let shop: Shop;
  const charges = () => shop.app.get(MockProcessor).charges;

  beforeAll(async () => {
    // No server has its socket in this folder, so start-up would fail if the real producer ran.
    shop = await startShop({ NODE_ENV: 'test', DATABASE_URL: `socket:${import.meta.dirname}` });
  });
  beforeEach(() => {
    shop.mail.length = charges().length = 0;
  });
  afterAll(() => shop.app.close());

  it('serves a stranger, through the mock', async () => {
    const visitor = shop.visitor();
    const { status, body } = await visitor.buy('beans', 3);
    expect([status, body.total]).toEqual([201, 3600]);
    expect(charges()).toEqual([{ customer: '(anonymous)', cents: 3600 }]);
    expect(shop.mail).toEqual([`(anonymous): Order ${body.id} is placed`]);
    expect(await visitor.get('/cart')).toEqual([]);
  });

  it('has a throwaway database, whatever DATABASE_URL says', () => {
    expect(shop.app.get<any>(Database).$client).toBeInstanceOf(PGlite);
  });

  it('keeps a cart for each session', async () => {
    const [first, second] = [shop.visitor(), shop.visitor()];
    await Promise.all([first.put('beans', 1), second.put('grinder', 2)]);
    await first.put('machine', 1);
    await first.put('beans', 0);
    expect(await first.get('/cart')).toEqual([{ sku: 'machine', quantity: 1 }]);
    expect(await second.get('/cart')).toEqual([{ sku: 'grinder', quantity: 2 }]);
  });

  it.each([
    ['the decorator declines the payment', 'machine', 2, 402],
    ['an observer finds too little stock', 'grinder', 6, 409],
  ])('changes nothing and confirms nothing when %s', async (_, sku, quantity, status) => {
    const visitor = shop.visitor();
    const state = async () => [await visitor.get('/orders'), await visitor.get('/products')];
    const before = await state();
    expect((await visitor.buy(sku, quantity)).status).toBe(status);
    expect(await state()).toEqual(before);
    expect([shop.mail, charges()]).toEqual([[], []]);
    expect(await visitor.get('/cart')).toEqual([{ sku, quantity }]);
  });

  it.each([
    ['beans', -1, 400],
    ['beans', 1.5, 400],
    ['beans', 100, 400],
    ['beans', undefined, 400],
    ['tea', 1, 404],
    ['tea\0', 1, 400],
  ])('refuses to put %j, %s times, in the cart', async (sku, quantity, status) => {
    expect((await shop.visitor().put(sku, quantity)).status).toBe(status);
  });

  it('refuses to order an empty cart, or to ship an order that does not exist', async () => {
    const { call } = shop.visitor();
    expect((await call('POST', '/orders')).status).toBe(400);
    expect((await call('POST', '/orders/99999999999/shipment')).status).toBe(404);
  });
});
