import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { drizzle } from 'drizzle-orm/node-postgres';
import { withReplicas } from 'drizzle-orm/pg-core';
import * as kyselyPackage from 'kysely';
import { BeanManager } from 'nestjs-cdi';
import QueryStream from 'pg-query-stream';
import { closeAfterTest } from '../../support/boot.js';
import * as clients from './clients.js';
import { describeMikroOrm } from './mikro-orm.js';
import { describePrisma } from './prisma.js';
import { postgresServer, type Server } from './servers.js';
import { decline, declined, idsIn, ignore, shopOn } from './shop.js';
import { describeTypeOrm } from './typeorm.js';

let server: Server;
beforeAll(async () => void (server = await postgresServer()));
afterAll(() => server?.stop());
beforeEach(() => server.query('DELETE FROM items'));
const ids = () => idsIn(server);

async function open(client: clients.Open) {
  const opened = closeAfterTest(await client(server));
  return { ...(await shopOn(opened)), db: opened.value };
}

describeTypeOrm(() => server);
describePrisma(() => server);
describeMikroOrm(() => server);

describe('node-postgres', () => {
  it('joins with callbacks and streams', async () => {
    const { within, db: pool } = await open(clients.nodePostgres);
    const work = () =>
      new Promise((resolve, reject) => {
        pool.query('INSERT INTO items (id) VALUES ($1)', [1], (error) => {
          if (error) return reject(error);
          pool.connect((_, client, done) =>
            resolve(client.query(new QueryStream('SELECT id FROM items')).toArray().finally(done)),
          );
        });
      });

    await expect(within.required(() => work().then((rows) => Promise.reject(rows)))).rejects.toEqual([{ id: 1 }]);
    expect(await ids()).toEqual([]);
  });

  it("calls back as the caller's work, though the connection was opened for someone else", async () => {
    const { app, within, transactions, db: pool } = await open(clients.nodePostgres);
    const ask = () => new Promise((resolve) => pool.query('SELECT 1', () => resolve(transactions.current)));
    const beans = app.get(BeanManager);

    await beans.runInRequest(() => within.required(() => within.notSupported(ask)));

    expect(await ask()).toBeUndefined();
    expect(await within.required(async () => (await ask()) === transactions.current)).toBe(true);
  });

  it('lets another library on the same pool join', async () => {
    const { within, db: pool } = await open(clients.nodePostgres);
    const db = new kyselyPackage.Kysely<any>({ dialect: new kyselyPackage.PostgresDialect({ pool }) });
    const work = () => db.transaction().execute((tx) => tx.insertInto('items').values({ id: 1 }).execute());

    await expect(within.required(() => work().then(decline))).rejects.toBe(declined);
    expect(await ids()).toEqual([]);
  });

  it('leaves a client that was taken before the transaction on its own connection', async () => {
    const { within, insert, db: pool } = await open(clients.nodePostgres);
    const client = await pool.connect();

    await within.required(() => insert(1, client).then(decline)).catch(ignore);
    client.release();

    expect(await ids()).toEqual([1]);
  });
});

describe('Drizzle', () => {
  const withSchema: clients.Open = ({ url }) => {
    const pools = [clients.pgPool(url), clients.pgPool(url)];
    const [primary, replica] = pools.map((pool) => drizzle(pool, { schema: { items: clients.pgItems } }));
    const close = () => Promise.all(pools.map((pool) => pool.end()));
    return clients.drizzleClient(withReplicas(primary, [replica]), clients.pgItems, ({ rows }) => rows, close);
  };

  it('reads its own writes through relational queries, even with replicas', async () => {
    const { within, insert, db } = await open(withSchema);

    expect(await within.required(() => insert(1).then(() => db.query.items.findMany()))).toEqual([
      { id: 1, name: null },
    ]);
  });

  it('EVT-19 undoes only the inner transaction at tx.rollback(), with its events, at any depth', async () => {
    const { within, place, heard, db } = await open(clients.drizzle);
    const undone = (id: number, on) => on.transaction((tx) => place(id, tx).then(() => tx.rollback())).catch(ignore);

    await within.required(() =>
      undone(1, db).then(() => db.transaction((tx) => place(2, tx).then(() => undone(3, tx)))),
    );

    expect([await ids(), heard]).toEqual([[2], ['failure 1', 'success 2', 'failure 3']]);
  });
});

describe('Kysely', () => {
  it('joins with derived instances, connection() and startTransaction()', async () => {
    const { within, insert, db } = await open(clients.kysely(kyselyPackage));
    const derived = db.withSchema('public').withPlugin(new kyselyPackage.CamelCasePlugin());
    const byHand = async (id: number, end: 'commit' | 'rollback') => {
      const tx = await db.startTransaction().execute();
      await insert(id, tx);
      await tx[end]().execute();
    };
    const work = async () => {
      await insert(1, derived);
      await db.connection().execute((on) => insert(2, on));
      await derived.transaction().execute((tx) => insert(3, tx.withSchema('public')));
      await byHand(4, 'commit');
      await byHand(5, 'rollback');
    };

    await expect(within.required(() => work().then(decline))).rejects.toBe(declined);
    expect(await ids()).toEqual([]);
    await within.required(work);
    expect(await ids()).toEqual([1, 2, 3, 4]);
  });

  it('leaves a transaction that Kysely began before on its own connection', async () => {
    const { within, insert, db } = await open(clients.kysely(kyselyPackage));

    await db
      .transaction()
      .execute((tx) => within.required(() => insert(1, tx.withSchema('public')).then(decline)).catch(ignore));

    expect(await ids()).toEqual([1]);
  });
});

describe('Knex', () => {
  it('joins with clones, batchInsert(), streams and a transaction that has no callback', async () => {
    const { within, insert, db } = await open(clients.knexClient);
    const clone = db.withUserParams({ tenant: 'north' });
    const byHand = async (id: number, end: 'commit' | 'rollback') => {
      const trx = await db.transaction();
      await db('items').insert({ id }).transacting(trx);
      await trx[end]();
    };
    const work = async () => {
      await insert(1, clone);
      await db.batchInsert('items', [{ id: 2 }]);
      await byHand(3, 'commit');
      await byHand(4, 'rollback');
      await db.transaction((trx) => insert(5, trx).then(() => trx.rollback()));
      expect(await db('items').select('id').stream().toArray()).toHaveLength(3);
    };

    await expect(within.required(() => work().then(decline))).rejects.toBe(declined);
    expect(await ids()).toEqual([]);
    await within.required(work);
    expect(await ids()).toEqual([1, 2, 3]);
  });

  it.each(['commit', 'rollback'])('keeps no row if the method calls %s() on the handle', async (end) => {
    const { within, insert, transactions } = await open(clients.knexClient);
    let after;
    const work = () =>
      (after = insert(1)
        .then(() => transactions.current[end]())
        .then(() => insert(2)));

    await expect(within.required(work)).rejects.toThrow(/COMMIT was refused|sent a ROLLBACK/);
    await after.catch(ignore);
    expect(await ids()).toEqual([]);
  });
});
