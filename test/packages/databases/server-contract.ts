import { expect, it } from '@jest/globals';
import { TransactionStateError } from 'nestjs-cdi';
import { POOL_SIZE } from './clients.js';
import { range, type Subject } from './contract.js';
import { isBlocked, SQL, STATEMENT_LIMIT, type Dialect } from './servers.js';
import { barrier, decline, declined, failureOf, ignore } from './shop.js';

/** What takes a second connection to bring about. */
export function itSharesAServer(s: Subject, dialect: Dialect): void {
  const count = async () => (await s.client.sql('SELECT id FROM items')).length;
  const rename = (id: number) => s.client.sql(`UPDATE items SET name = 'x' WHERE id = ${id}`);
  const killOwnConnection = async () => s.server.kill((await s.client.sql(SQL[dialect].connectionId))[0].id);

  it('shows no row to another connection before the commit', async () => {
    expect(await s.within.required(() => s.insert(1).then(s.ids))).toEqual([]);
    expect(await s.ids()).toEqual([1]);
  });

  it('keeps what requiresNew and notSupported wrote, though the outer transaction rolls back', async () => {
    const work = async () => {
      const outer = s.transactions.current;
      await s.insert(1);
      await s.within.requiresNew(() => s.place(2).then(() => s.insert(3, outer)));
      await s.within.notSupported(() => s.insert(4));
      await s.within.requiresNew(() => s.insert(5).then(decline)).catch(ignore);
      await s.insert(6);
      throw declined;
    };

    await expect(s.within.required(work)).rejects.toBe(declined);
    expect([await s.ids(), s.heard]).toEqual([[2, 4], ['success 2']]);
  });

  if (dialect === 'mysql') {
    // MariaDB does not tell a transaction's level, so each is known by what it lets through.
    it.each([
      ['readUncommitted', { dirty: true, fresh: true, locks: false }],
      ['readCommitted', { dirty: false, fresh: true, locks: false }],
      ['repeatableRead', { dirty: false, fresh: false, locks: false }],
    ])('runs %s at that level', async (method, expected) => {
      const seen = await s.within[method](async () => {
        const dirty = (await s.server.whileUncommitted('INSERT INTO items (id) VALUES (1)', count)) === 1;
        const locks = await insertIsBlocked();
        return { dirty, fresh: (await count()) === 1, locks };
      });

      expect(seen).toEqual(expected);
    });

    it.each(['serializable', 'readOnlySerializable'])('runs %s at that level', async (method) => {
      expect(await s.within[method](() => count().then(insertIsBlocked))).toBe(true);
    });

    const insertIsBlocked = () => isBlocked(s.server, 'INSERT INTO items (id) VALUES (2)');
  } else {
    it('retries a serialization failure', async () => {
      const bothHaveRead = barrier(2);
      const takeNext = async () => {
        const taken = await count();
        await bothHaveRead();
        await s.place(taken * 10 + ++attempts);
      };
      let attempts = 0;

      await Promise.all([s.within.retryingSerializable(takeNext), s.within.retryingSerializable(takeNext)]);

      const ids = await s.ids();
      expect(ids.map((id) => id > 10)).toEqual([false, true]);
      expect(s.heard.filter((line) => line.startsWith('success')).sort()).toEqual(
        ids.map((id) => `success ${id}`).sort(),
      );
    });
  }

  /** Two transactions that take two locks in opposite orders. */
  async function deadlock(method: 'required' | 'retrying', onConflict: (error) => unknown) {
    await Promise.all([s.insert(1), s.insert(2)]);
    const bothHaveOne = barrier(2);
    const work = (id: number) => async () => {
      await s.place(id + 10);
      await rename(id);
      await bothHaveOne();
      await Promise.all([rename(3 - id).catch(onConflict), s.insert(id + 20).catch(onConflict)]);
    };
    const outcomes = await Promise.allSettled([1, 2].map((id) => s.within[method](work(id))));
    return outcomes.map(({ status }) => status === 'fulfilled');
  }

  it.each([
    ['lets through', (error) => Promise.reject(error)],
    ['swallows', ignore],
  ])(
    'retries a deadlock that the method %s, and only the last attempt has success observers',
    async (_, onConflict) => {
      expect(await deadlock('retrying', onConflict)).toEqual([true, true]);

      expect(await s.ids()).toEqual([1, 2, 11, 12, 21, 22]);
      expect(s.heard.filter((line) => line.startsWith('success')).sort()).toEqual(['success 11', 'success 12']);
      expect(s.heard).toContainEqual(expect.stringMatching(/^failure/));
    },
  );

  it('keeps nothing of the loser of a deadlock, even if it swallows the error and writes on', async () => {
    const [first, second] = await deadlock('required', ignore);

    expect(first).toBe(!second);
    expect(await s.ids()).toEqual(first ? [1, 2, 11, 21] : [1, 2, 12, 22]);
  });

  it('has the server cancel a statement that outlasts timeoutMs, and leaves no limit behind', async () => {
    const sleep = () => s.client.sql(SQL[dialect].sleep);
    const limit = STATEMENT_LIMIT[s.server.product];
    const limitIsOff = async () => Number((await s.client.sql(`SELECT ${limit} AS ms`))[0].ms) === 0;
    const allHaveOne = barrier(POOL_SIZE);

    await expect(s.within.brief(() => s.insert(1).then(sleep))).rejects.toThrow(/timeoutMs/);
    await s.within.required(async () => {
      await expect(s.within.briefNested(() => s.insert(2).then(sleep))).rejects.toThrow(/savepoint.*timeoutMs/);
      expect(await limitIsOff()).toBe(true);
      await s.insert(3);
    });

    expect(await s.ids()).toEqual([3]);
    const everywhere = range(POOL_SIZE).map(() => s.within.required(() => allHaveOne().then(limitIsOff)));
    expect(await Promise.all(everywhere)).not.toContain(false);
  });

  it('frees its rows when it times out while a savepoint is open', async () => {
    const forever = () => new Promise(ignore);
    const work = () => s.insert(1).then(() => s.within.nested(() => s.insert(2).then(forever)));

    await expect(s.within.brief(work)).rejects.toThrow(/timeoutMs/);

    await s.server.query('INSERT INTO items (id) VALUES (1), (2)');
    expect(await s.ids()).toEqual([1, 2]);
  });

  it('stops waiting for a lock at timeoutMs', async () => {
    await s.insert(1);
    const blocked = () => failureOf(s.within.brief(() => rename(1)));

    expect(await s.server.whileUncommitted("UPDATE items SET name = 'held'", blocked)).toMatch(/timeoutMs/);
  });

  it.each([
    ['before the commit', ignore],
    ['between two queries', () => s.insert(2)],
    [
      'before a query whose error is swallowed',
      () =>
        s
          .insert(2)
          .catch(ignore)
          .then(() => s.insert(3).catch(ignore)),
    ],
  ])('survives a connection that is killed %s', async (_, goOn) => {
    await expect(s.within.required(() => s.place(1).then(killOwnConnection).then(goOn))).rejects.toThrow();

    await s.within.required(() => s.place(4));
    expect([await s.ids(), s.heard]).toEqual([[4], ['failure 1', 'success 4']]);
  });

  it('names the cause when every connection waits for a requiresNew call', async () => {
    const allHaveOne = barrier(POOL_SIZE);
    const order = (id: number) =>
      s.within.required(() => allHaveOne().then(() => s.within.requiresNew(() => s.insert(id))));

    const outcomes = await Promise.allSettled(range(POOL_SIZE).map(order));

    const errors = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? outcome.reason : []));
    expect(errors.length).toBeGreaterThan(0);
    for (const error of errors) expect(error).toBeInstanceOf(TransactionStateError);
    expect(errors[0].message).toMatch(/Service.requiresNew would wait.*held by a suspended transaction/);
    expect(await s.ids()).toEqual(range(POOL_SIZE).filter((id) => outcomes[id].status === 'fulfilled'));
  });
}
