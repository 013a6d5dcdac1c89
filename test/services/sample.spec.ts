import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { startShop } from '../sample/shop.js';
import { startPostgres, type PostgresServer } from './support/postgres.js';

describe('the sample on a PostgreSQL server', () => {
  let server: PostgresServer;
  let observer: pg.Client;
  const rowsOf = async (text: string) => (await observer.query(text)).rows;

  beforeAll(async () => {
    server = await startPostgres();
    observer = new pg.Client(server.url);
    await observer.connect();
  });
  afterAll(async () => {
    await observer.end();
    await server.stop();
  });

  it("sells no more than a customer's credit to simultaneous orders, and keeps them over a restart", async () => {
    const token = randomUUID();
    const variables = { CDI_ENV: 'production', DATABASE_URL: server.url, SHOP_USERS: `alice:customer:${token}` };
    const shop = await startShop(variables);
    const answers = await Promise.all([1, 2, 3].map(() => shop.visitor(token).buy('machine', 1))).finally(() =>
      shop.app.close(),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 402, 402]);
    expect(shop.mail).toHaveLength(1);
    expect(await rowsOf('SELECT owed FROM accounts')).toEqual([{ owed: 80000 }]);

    const restarted = await startShop(variables);
    const orders = await restarted
      .visitor(token)
      .get('/orders')
      .finally(() => restarted.app.close());
    expect(orders).toEqual([expect.objectContaining({ lines: [{ sku: 'machine', quantity: 1 }] })]);
    expect(await rowsOf("SELECT stock FROM products WHERE sku = 'machine'")).toEqual([{ stock: 4 }]);
  });
});
