import { afterAll, afterEach, beforeAll, beforeEach, expect, it } from '@jest/globals';
import { TransactionRolledBackError, TransactionStateError } from 'nestjs-cdi';
import { latch } from '../../events/support.js';
import { logged } from '../../support/boot.js';
import { POOL_SIZE, type Client } from './clients.js';
import type { Dialect, Server } from './servers.js';
import { barrier, decline, declined, failureOf, idsIn, ignore, shopOn, type Shop } from './shop.js';

/** What each test of the contract is given. */
export interface Subject extends Shop {
  readonly client: Client;
  readonly server: Server;
  ids(): Promise<number[]>;
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** One client for all tests, so that a connection which one of them loses or spoils is missed by the next. */
export function subjectOf(
  serverOf: () => Server,
  open: (server: Server) => Client | Promise<Client>,
  size = POOL_SIZE,
) {
  const subject = {} as Subject;
  beforeAll(async () => {
    const server = serverOf();
    Object.assign(subject, { server, client: await open(server), ids: () => idsIn(server) });
  });
  afterAll(() => subject.client?.close());
  beforeEach(async () => {
    await subject.server.query('DELETE FROM items');
    Object.assign(subject, await shopOn(subject.client));
  });
  afterEach(async () => {
    expect(logged.error).toEqual([]);
    const allHaveOne = barrier(size);
    await Promise.all(
      range(size).map(() => subject.within.required(() => subject.client.sql('SELECT 1').then(allHaveOne))),
    );
  });
  return subject;
}

/** What holds on one connection, and so for PGlite too. */
export function itJoins(s: Subject, dialect: Dialect): void {
  it('EVT-19 commits, and then tells the success observers', async () => {
    const result = await s.within.required(async () => {
      await s.place(1);
      await s.insert(2, s.transactions.current);
      return s.client.sql('SELECT id FROM items ORDER BY id');
    });

    expect(result).toEqual([{ id: 1 }, { id: 2 }]);
    expect([await s.ids(), s.heard]).toEqual([[1, 2], ['success 1']]);
  });

  it.each(['required', 'mandatory', 'supports', 'nested'])('rolls back what a %s call wrote', async (propagation) => {
    const work = async () => {
      await s.insert(1, s.transactions.current);
      await s.within[propagation](() => s.place(2));
      throw declined;
    };

    await expect(s.within.required(work)).rejects.toBe(declined);
    expect([await s.ids(), s.heard]).toEqual([[], ['failure 2']]);
  });

  it('is the plain client where there is no transaction', async () => {
    await s.insert(1);
    await s.within.supports(() => s.insert(2).then(decline)).catch(ignore);
    await s.within.never(() => s.insert(3).then(decline)).catch(ignore);
    await s.within.notSupported(() => s.insert(4).then(decline)).catch(ignore);
    await s.client.own((tx) => s.insert(5, tx));
    await s.client.own((tx) => s.insert(6, tx).then(decline)).then(ignore, ignore);
    await s.within.nested(() => s.insert(7).then(decline)).catch(ignore);

    await expect(s.within.mandatory(() => s.insert(8))).rejects.toThrow(TransactionStateError);
    await expect(s.within.required(() => s.within.never(() => s.insert(9)))).rejects.toThrow(TransactionStateError);
    expect(await s.ids()).toEqual([1, 2, 3, 4, 5]);
  });

  it('commits for an error in dontRollbackOn, and rolls back for setRollbackOnly()', async () => {
    await expect(s.within.lenient(() => s.insert(1).then(() => Promise.reject(new RangeError())))).rejects.toThrow(
      RangeError,
    );
    await s.within.required(() => s.insert(2).then(() => s.transactions.setRollbackOnly()));

    expect(await s.ids()).toEqual([1]);
  });

  it('joins a builder that was made before the transaction, and a query that the method returns unstarted', async () => {
    const run = s.client.prepare(1);

    await expect(s.within.required(() => s.within.required(run).then(decline))).rejects.toBe(declined);
    expect(await s.ids()).toEqual([]);
  });

  it('keeps no row of parallel queries beside a failure', async () => {
    const writes: Promise<void>[] = [];
    const write = (id: number) => (writes[id] = s.insert(id).then(() => s.insert(id + 100)));

    await expect(s.within.required(() => Promise.all([...range(10).map(write), decline()]))).rejects.toBe(declined);
    await Promise.allSettled(writes);
    expect(await s.ids()).toEqual([]);
  });

  it('keeps no row of parallel queries of which one fails in the database', async () => {
    const writes: Promise<void>[] = [];

    await expect(
      s.within.required(() => Promise.all([1, 1, 2, 3].map((id) => (writes[writes.length] = s.insert(id))))),
    ).rejects.toThrow();
    await Promise.allSettled(writes);
    expect(await s.ids()).toEqual([]);
  });

  it.each([
    ['commit', ignore],
    ['rollback', decline],
  ])('refuses a query that arrives after the %s', async (_, end) => {
    const ended = latch();
    const late: Promise<string>[] = [];
    let kept;
    const work = () => {
      kept = s.transactions.current;
      late.push(failureOf(ended.then(() => s.insert(1))), failureOf(ended.then(() => s.insert(2, kept))));
      return end();
    };
    await s.within.required(work).catch(ignore);
    ended.open();

    const refusal = expect.stringMatching(/outlived|has ended|already (complete|committed|rolled back)/);
    expect(await Promise.all([...late, failureOf(s.insert(3, kept))])).toEqual([refusal, refusal, refusal]);
    expect(await s.ids()).toEqual([]);
  });

  it('never commits half of the work that nobody awaited', async () => {
    let writing;
    const work = async () => {
      writing = failureOf(range(50).reduce((before, id) => before.then(() => s.insert(id)), Promise.resolve()));
      await s.client.sql('SELECT 1');
    };

    await expect(s.within.required(work)).rejects.toThrow(/nobody awaited/);
    expect(await writing).toMatch(/outlived/);
    expect(await s.ids()).toEqual([]);
  });

  it('reports what the database made of an SQL error that the method swallowed', async () => {
    const outcome = s.within.required(() => s.place(1).then(() => s.insert(1).catch(ignore)));

    if (dialect === 'postgres') await expect(outcome).rejects.toThrow(TransactionRolledBackError);
    else await outcome;
    expect([await s.ids(), s.heard]).toEqual(dialect === 'postgres' ? [[], ['failure 1']] : [[1], ['success 1']]);
  });

  if (dialect === 'postgres') {
    it('reports a commit that fails', async () => {
      const work = () => s.place(1).then(() => s.client.sql('INSERT INTO deferred VALUES (1), (1)'));

      expect(await failureOf(s.within.required(work))).toMatch(/duplicate key|unique/i);
      expect([await s.ids(), s.heard]).toEqual([[], ['failure 1']]);
    });

    it.each([
      ['readUncommitted', 'read uncommitted'],
      ['readCommitted', 'read committed'],
      ['repeatableRead', 'repeatable read'],
      ['serializable', 'serializable'],
      ['readOnlySerializable', 'serializable'],
      ['required', 'read committed'],
    ])('runs %s at the level %s', async (method, level) => {
      const ask = () => s.client.sql("SELECT current_setting('transaction_isolation') AS level");

      expect(await s.within[method](ask)).toEqual([{ level }]);
    });
  }

  it.each(['readOnly', 'readOnlySerializable'])('refuses writes under %s, in that transaction only', async (method) => {
    await s.insert(1);

    expect(await s.within[method](() => s.client.sql('SELECT id FROM items'))).toEqual([{ id: 1 }]);
    expect(await failureOf(s.within[method](() => s.insert(2)))).toMatch(/read.only/i);
    await Promise.all([3, 4, 5, 6].map((id) => s.within.required(() => s.insert(id))));
    expect(await s.ids()).toEqual([1, 3, 4, 5, 6]);
  });

  it('rolls back at timeoutMs, and refuses what the method sends afterwards', async () => {
    const timedOut = latch();
    const work = () =>
      (working = s
        .insert(1)
        .then(() => timedOut)
        .then(() => s.insert(2)));
    let working;

    await expect(s.within.brief(work)).rejects.toThrow(/longer than its timeoutMs of 300/);
    timedOut.open();
    await expect(working).rejects.toThrow();
    await s.within.ample(() => s.insert(3));
    expect(await s.ids()).toEqual([3]);
  });

  it('undoes only a savepoint that fails, with its events', async () => {
    await s.within.required(async () => {
      await s.place(1);
      await expect(s.within.nested(() => s.place(2).then(decline))).rejects.toBe(declined);
      await expect(s.within.nested(() => s.place(3).then(() => s.insert(1)))).rejects.toThrow();
      await s.within.nested(async () => {
        await s.place(4, s.transactions.current);
        await s.within.nested(() => s.place(5).then(decline)).catch(ignore);
      });
    });

    expect(await s.ids()).toEqual([1, 4]);
    expect(s.heard).toEqual(['success 1', 'failure 2', 'failure 3', 'success 4', 'failure 5']);
  });

  it('goes on after a savepoint in which an SQL error was swallowed', async () => {
    const outcome = await s.within.required(async () => {
      await s.insert(1);
      const failure = await failureOf(s.within.nested(() => s.insert(2).then(() => s.insert(1).catch(ignore))));
      await s.insert(3);
      return failure;
    });

    expect(outcome).toMatch(dialect === 'postgres' ? /savepoint was rolled back/ : /did not fail/);
    expect(await s.ids()).toEqual(dialect === 'postgres' ? [1, 3] : [1, 2, 3]);
  });

  it.each(['client', 'handle'])(
    'keeps parallel savepoints, and the queries beside them, apart on the %s',
    async (on) => {
      const insert = (id: number) => s.insert(id, on === 'handle' ? s.transactions.current : undefined);
      const attempt = (id: number) =>
        s.within.nested(() =>
          insert(id)
            .then(() => insert(id + 10))
            .then(id % 2 ? decline : ignore),
        );
      const beside = () => range(6).reduce((before, id) => before.then(() => insert(id + 20)), Promise.resolve());

      await s.within.required(() => Promise.all([Promise.allSettled(range(4).map(attempt)), beside()]));

      expect(await s.ids()).toEqual([0, 2, 10, 12, 20, 21, 22, 23, 24, 25]);
    },
  );

  it("makes a savepoint of the library's own transaction, which observers follow", async () => {
    await s.within.required(async () => {
      expect(await s.client.own((tx) => s.place(1, tx).then(() => 'kept'))).toBe('kept');
      await expect(s.client.own((tx) => s.place(2, tx).then(decline))).rejects.toBe(declined);
      await expect(s.client.own((tx) => s.insert(3, tx).then(() => s.insert(1, tx)))).rejects.toThrow();
      await s.insert(4);
    });
    await s.within.required(() => s.client.own((tx) => s.place(5, tx)).then(decline)).catch(ignore);

    expect([await s.ids(), s.heard]).toEqual([
      [1, 4],
      ['success 1', 'failure 2', 'failure 5'],
    ]);
  });

  it("refuses the library's own transaction an isolation that the outer one lacks", async () => {
    const strict = (id: number) => () => s.client.own((tx) => s.insert(id, tx), 'serializable');

    expect(await failureOf(s.within.required(strict(1)))).toMatch(/isolation "serializable"/);
    await s.within.serializable(strict(2));
    expect(await s.ids()).toEqual([2]);
  });

  it('serves more callers than connections, each in a transaction of its own', async () => {
    const order = (id: number) =>
      s.within.required(() =>
        s
          .insert(id)
          .then(() => s.insert(id + 100))
          .then(id % 2 ? decline : ignore),
      );

    await Promise.allSettled(range(30).map(order));

    const even = range(15).map((half) => half * 2);
    expect(await s.ids()).toEqual([...even, ...even.map((id) => id + 100)]);
  });
}
