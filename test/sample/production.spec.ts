import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import { Database } from '../../sample/database/database.js';
import { accounts } from '../../sample/database/schema.js';
import { MockProcessor } from '../../sample/payments/mock-processor.js';
import { Users } from '../../sample/security/users.js';
import { Settings } from '../../sample/settings.js';
import { startShop, type Shop } from './shop.js';

describe('the sample under beans.xml', () => {
  const [alice, bob, carol, sam] = Array.from({ length: 4 }, () => randomUUID());
  let shop: Shop;

  beforeAll(async () => {
    const SHOP_USERS = `alice:customer:${alice},bob:customer:${bob},carol:customer:${carol},sam:staff:${sam}`;
    shop = await startShop({ CDI_ENV: 'production', SHOP_USERS });
  });
  beforeEach(() => {
    shop.mail.length = 0;
  });
  afterAll(() => shop.app.close());

  it.each([undefined, 'unknown'])('refuses a caller whose token is %s', async (token) => {
    const stranger = shop.visitor(token);
    expect((await stranger.buy('beans', 1)).status).toBe(401);
    expect((await stranger.call('GET', '/orders')).status).toBe(401);
    expect(shop.mail).toEqual([]);
  });

  it('has no mock', () => {
    expect(() => shop.app.get(MockProcessor)).toThrow();
  });

  it('gives each of several simultaneous orders to its own customer', async () => {
    const visitors = [shop.visitor(alice), shop.visitor(bob)];
    const placed = await Promise.all(visitors.map((visitor, index) => visitor.buy('beans', index + 1)));
    expect(placed.map(({ body }) => [body.customer, body.total])).toEqual([
      ['alice', 1200],
      ['bob', 2400],
    ]);
    expect(await visitors[1].get('/orders')).toEqual([placed[1].body]);
  });

  it('lets only staff ship an order, once, and tells the customer', async () => {
    const { id } = (await shop.visitor(alice).buy('grinder', 1)).body;
    const ship = async (token) => (await shop.visitor(token).call('POST', `/orders/${id}/shipment`)).status;
    expect([await ship(alice), await ship(sam), await ship(sam)]).toEqual([403, 201, 404]);
    expect(shop.mail).toEqual([`alice: Order ${id} is placed`, `alice: Order ${id} is shipped`]);
  });

  it('rolls back the order, the stock and the debt when credit runs out, and confirms nothing', async () => {
    const visitor = shop.visitor(carol);
    const first = await visitor.buy('machine', 1);
    expect([first.status, (await visitor.buy('machine', 1)).status]).toEqual([201, 402]);
    expect(await visitor.get('/orders')).toEqual([first.body]);
    expect(await visitor.get('/products')).toContainEqual({ sku: 'machine', price: 80000, stock: 4 });
    const owed = await shop.app.get(Database).select().from(accounts);
    expect(owed).toContainEqual({ customer: 'carol', owed: 80000 });
    expect(shop.mail).toEqual([`carol: Order ${first.body.id} is placed`]);
  });
});

describe('SHOP_USERS', () => {
  it.each(['alice:customer:short', `alice:owner:${randomUUID()}`])(
    'is refused with a short token or an unknown role (%#)',
    (users) => {
      expect(() => new Users({ ...new Settings(), users })).toThrow('Entry 1 of SHOP_USERS');
    },
  );
});
