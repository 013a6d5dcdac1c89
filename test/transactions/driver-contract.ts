import { beforeEach, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { BeanManager, Observes, TransactionRolledBackError, TransactionStateError } from 'nestjs-cdi';
import { latch } from '../events/support.js';
import type { Setup } from '../support/boot.js';
import { bootTransactional, failWith, ignore } from './support.js';

export interface Queryable {
  query(sql: string): Promise<any>;
}

export const SCHEMA = 'CREATE TABLE orders (id int UNIQUE DEFERRABLE INITIALLY DEFERRED)';
export const rowsOf = (result: any) => result.rows ?? result;

class Placed {}

/** An application on a real database. `outside` is a connection that is in no transaction. */
export async function bootOn(outside: Queryable, { providers = [], ...setup }: Setup) {
  const ids = async (): Promise<number[]> =>
    rowsOf(await outside.query('SELECT id FROM orders ORDER BY id')).map(({ id }) => id);
  const heard: string[] = [];

  @Injectable()
  class Watcher {
    async onSuccess(@Observes({ during: 'afterSuccess' }) _: Placed) {
      heard.push(`success, with rows [${await ids()}]`);
    }
    async onFailure(@Observes({ during: 'afterFailure' }) _: Placed) {
      heard.push(`failure, with rows [${await ids()}]`);
    }
  }

  const booted = await bootTransactional<Queryable>({ providers: [Watcher, ...providers], ...setup });
  const query = (sql: string) => (booted.transactions.current ?? outside).query(sql);
  const insert = (id: number) => query(`INSERT INTO orders VALUES (${id})`);
  const place = async (id: number) => {
    await insert(id);
    await booted.app.get(BeanManager).event().fire(new Placed());
  };
  return { ...booted, ids, heard, query, insert, place };
}

export type Shop = Awaited<ReturnType<typeof bootOn>>;

/** What every driver must do, judged by the rows that it leaves. */
export function itKeepsTheDriverContract(start: () => Promise<Shop>): void {
  let shop: Shop;
  beforeEach(async () => {
    shop = await start();
    await shop.query('DELETE FROM orders');
  });

  it('EVT-19 commits, and only then runs success observers', async () => {
    const result = await shop.within.required(async () => {
      await shop.within.required(() => shop.place(1));
      await shop.insert(2);
      return 'done';
    });

    expect(result).toBe('done');
    expect(shop.heard).toEqual(['success, with rows [1,2]']);
  });

  it('rolls back, and gives the caller its own error', async () => {
    const declined = new Error('declined');

    await expect(shop.within.required(() => shop.place(1).then(failWith(declined)))).rejects.toBe(declined);
    expect(shop.heard).toEqual(['failure, with rows []']);
  });

  it('keeps the rows when the error is listed in dontRollbackOn', async () => {
    await expect(shop.within.lenient(() => shop.place(1).then(failWith(new RangeError())))).rejects.toThrow(RangeError);
    expect(shop.heard).toEqual(['success, with rows [1]']);
  });

  it('rolls back when the failure of a joined call was swallowed', async () => {
    const work = () => shop.place(1).then(() => shop.within.required(failWith(new Error('inner'))).catch(ignore));

    await expect(shop.within.required(work)).rejects.toThrow(TransactionRolledBackError);
    expect(shop.heard).toEqual(['failure, with rows []']);
  });

  it('runs failure observers when COMMIT itself fails on a deferred constraint', async () => {
    await expect(shop.within.required(() => shop.insert(1).then(() => shop.place(1)))).rejects.toThrow(/duplicate key/);
    expect(shop.heard).toEqual(['failure, with rows []']);
  });

  it('does not take the ROLLBACK that answers COMMIT after a swallowed SQL error for success', async () => {
    const work = () => shop.place(1).then(() => shop.query('SELECT 1 / 0').catch(ignore));

    await expect(shop.within.required(work)).rejects.toThrow(/aborted|rolled back/i);
    expect(shop.heard).toEqual(['failure, with rows []']);
  });

  it('sets the isolation level, for that transaction only', async () => {
    const level = async () => rowsOf(await shop.query('SHOW transaction_isolation'))[0].transaction_isolation;

    expect(await shop.within.serializable(level)).toBe('serializable');
    expect(await shop.within.required(level)).toBe('read committed');
  });

  it('lets no work write after its transaction has ended, even with a handle that it kept', async () => {
    const ended = latch();
    const late: Promise<unknown>[] = [];
    await shop.transactions.run(async (tx) => {
      late.push(ended.then(() => shop.insert(1)));
      late.push(ended.then(() => tx.query('INSERT INTO orders VALUES (2)')));
    });
    ended.open();

    expect(await Promise.allSettled(late)).toMatchObject([
      { reason: expect.any(TransactionStateError) },
      { status: 'rejected' },
    ]);
    expect(await shop.ids()).toEqual([]);
  });

  it('keeps concurrent transactions apart', async () => {
    const order = (id: number) =>
      shop.within.required(async () => {
        await shop.insert(id);
        await shop.insert(id + 100);
        if (id % 2 === 1) throw new Error('odd');
      });
    const all = Array.from({ length: 30 }, (_, id) => id);
    await Promise.allSettled(all.map(order));

    const even = all.filter((id) => id % 2 === 0);
    expect(await shop.ids()).toEqual([...even, ...even.map((id) => id + 100)]);
  });
}
