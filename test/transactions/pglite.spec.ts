import { PGlite } from '@electric-sql/pglite';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { BeanManager, Observes, ObservesAsync, Transactional, Transactions } from 'nestjs-cdi';
import { bootOn, itKeepsTheDriverContract, SCHEMA, type Queryable } from './driver-contract.js';
import { PgliteDriver } from './drivers/pglite-driver.js';

describe('the PGlite driver', () => {
  let db: PGlite;
  beforeAll(async () => {
    db = await PGlite.create();
    await db.exec(SCHEMA);
  }, 180_000);
  afterAll(() => db.close());
  const start = (...more) =>
    bootOn(db, { providers: [PgliteDriver, { provide: PGlite, useFactory: () => db }, ...more] });

  itKeepsTheDriverContract(start);

  it('refuses a second transaction inside the first, where it would wait for ever', async () => {
    const { within, insert, ids } = await start();
    const direct = () => within.requiresNew(() => insert(1));
    const indirect = () => within.notSupported(() => within.required(() => insert(1)));

    await expect(within.required(direct)).rejects.toThrow(/one connection/);
    await expect(within.required(indirect)).rejects.toThrow(/one connection/);
    await within.requiresNew(() => insert(2));
    expect(await ids()).toEqual([2]);
  });

  it('lets failure observers and asynchronous observers begin transactions of their own', async () => {
    class Declined {}
    @Injectable()
    @Transactional()
    class Journal {
      constructor(private readonly transactions: Transactions<Queryable>) {}
      async afterwards(@Observes({ during: 'afterFailure' }) _: Declined) {
        await this.transactions.current?.query('INSERT INTO orders VALUES (2)');
      }
      async meanwhile(@ObservesAsync() _: Declined) {
        await this.transactions.current?.query('INSERT INTO orders VALUES (3)');
      }
    }
    const { app, within, transactions, insert, ids } = await start(Journal);
    const event = app.get(BeanManager).event();
    let background;

    await within.required(async () => {
      await insert(1);
      transactions.setRollbackOnly();
      background = event.fireAsync(new Declined());
      await event.fire(new Declined());
    });
    await background;

    expect(await ids()).toEqual([2, 3]);
  });
});
