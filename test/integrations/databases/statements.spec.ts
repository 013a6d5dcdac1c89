import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Transactional, TransactionInterceptor } from 'nestjs-cdi';
import { CdiPgModule } from 'nestjs-cdi/pg';
import { latch, nextTurn } from '../../events/support.js';
import { boot } from '../../support/boot.js';
import { failWith, ignore, Within } from '../../transactions/support.js';
import { Pool } from './stand-in-pool.js';

@Injectable()
class Options {
  @Transactional({ propagation: 'nested' }) async nested(work) {
    return work();
  }
  @Transactional({ isolation: 'serializable', readOnly: true, timeoutMs: 5000, retries: 1 }) async all(work) {
    return work();
  }
}

let pool: Pool;
let within: Within;
let options: Options;
const sent = () => pool.sent.map((line) => line.slice('1: '.length)).filter((line) => line !== 'released');
const freezeTime = () => jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] });
async function send(on: { query(text: string): Promise<unknown> }, ...statements: string[]) {
  for (const statement of statements) await on.query(statement);
}

beforeEach(async () => {
  const descriptor = { interceptors: [TransactionInterceptor] };
  const app = await boot({ descriptor, imports: [CdiPgModule.forRoot()], providers: [Pool, Within, Options] });
  [pool, within, options] = [app.get(Pool), app.get(Within), app.get(Options)];
});
afterEach(() => void jest.useRealTimers());

describe('a database module', () => {
  it('asks whether the transaction is still alive only after a statement has failed', async () => {
    await within.required(() => pool.query('write'));
    await within.required(() => pool.query('fail').catch(ignore));

    expect(sent()).toEqual(['BEGIN', 'write', 'COMMIT', 'BEGIN', 'fail', 'SELECT 1', 'COMMIT']);
  });

  it('gives the server the options, and what is left of the time', async () => {
    freezeTime();

    await options.all(async () => {
      await send(pool, 'first', 'second');
      jest.advanceTimersByTime(3000);
      await pool.query('third');
    });

    expect(sent()).toEqual([
      'BEGIN ISOLATION LEVEL SERIALIZABLE, READ ONLY',
      ...[
        'SET LOCAL statement_timeout = 5020',
        'first',
        'second',
        'SET LOCAL statement_timeout = 2020',
        'third',
        'COMMIT',
      ],
    ]);
  });

  it.each([
    ['40001', 2],
    ['40P01', 2],
    ['23505', 1],
  ])('makes, for the error %s, %d attempts', async (code, attempts) => {
    await expect(options.all(() => pool.query(`fail ${code}`))).rejects.toMatchObject({ code });
    expect(pool.totalCount).toBe(attempts);
  });

  it('sends what nobody awaited before a commit, and drops what is still queued before a rollback', async () => {
    const flood = () =>
      void Promise.allSettled(['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'].map((text) => pool.query(text)));

    await within.required(flood);
    expect(sent().slice(-2)).toEqual(['h', 'COMMIT']);
    pool.sent.length = 0;
    await within.required(() => (flood(), Promise.reject(new Error()))).catch(ignore);
    await nextTurn();

    expect(sent()).not.toContain('h');
    expect(sent().at(-1)).toBe('ROLLBACK');
  });

  it('fails a query that waits for a savepoint which waits for it', async () => {
    const opened = latch();
    freezeTime();
    const work = () => {
      const outer = opened.then(() => pool.query('outer'));
      return options.nested(() => (opened.open(), outer));
    };

    const failure = within.required(work).catch((error) => error);
    await jest.advanceTimersByTimeAsync(10_000);

    expect((await failure).message).toMatch(/waited for a savepoint/);
    expect(sent()).not.toContain('outer');
  });
});

describe('a connection that is borrowed in a transaction', () => {
  const borrowing = (...statements: string[]) => within.required(async () => send(await pool.connect(), ...statements));

  it.each([
    ['BEGIN', 'COMMIT'],
    ['  start transaction isolation level read committed;', 'commit work;'],
    ['/* why */ BEGIN -- and how', 'END'],
  ])('makes a savepoint of %p and %p', async (begin, commit) => {
    await borrowing(begin, 'write', commit);

    expect(sent()).toEqual(['BEGIN', 'SAVEPOINT cdi_1', 'write', 'RELEASE SAVEPOINT cdi_1', 'COMMIT']);
  });

  it.each([
    "INSERT INTO notes VALUES ('; COMMIT')",
    "INSERT INTO notes VALUES (E'it\\'s; COMMIT; too')",
    'DO $body$ BEGIN PERFORM 1; END; $body$',
    'CREATE FUNCTION one() RETURNS int BEGIN ATOMIC SELECT 1; END',
    'SET LOCAL role = reader',
    'SET TRANSACTION DEFERRABLE',
    'ROLLBACK TO SAVEPOINT mine',
  ])('sends %p as it is', async (statement) => {
    await borrowing(statement);

    expect(sent()).toEqual(['BEGIN', statement, 'COMMIT']);
  });

  it.each<[string[], RegExp]>([
    [['COMMIT'], /COMMIT was refused/],
    [['COMMIT AND CHAIN'], /COMMIT was refused/],
    [['write', 'ROLLBACK'], /sent a ROLLBACK of its own/],
    [['BEGIN', 'write'], /never ended/],
    [['BEGIN; write; COMMIT'], /A script that begins or ends a transaction/],
    [['write; -- at last\n COMMIT;'], /A script that begins or ends a transaction/],
  ])('cannot end it with %p', async (statements, message) => {
    await expect(borrowing(...statements)).rejects.toThrow(message);
    expect(sent().join()).not.toMatch(/COMMIT/);
  });

  it("fails the transaction if its rollback has undone someone else's write", async () => {
    const work = async () => {
      const client = await pool.connect();
      await client.query('BEGIN');
      await pool.query('write');
      await client.query('ROLLBACK');
    };

    await expect(within.required(work)).rejects.toThrow(/also undid what other code had written/);
  });

  it('may overlap with another, as long as both commit', async () => {
    await within.required(() =>
      Promise.all([1, 2].map(async () => send(await pool.connect(), 'BEGIN', 'write', 'COMMIT'))),
    );

    expect(sent().slice(-2)).toEqual(['RELEASE SAVEPOINT cdi_2', 'COMMIT']);
  });

  it('is of no use once the transaction has ended', async () => {
    let client;
    await within
      .required(() =>
        pool
          .connect()
          .then((lent) => (client = lent))
          .then(failWith(new Error())),
      )
      .catch(ignore);

    for (const statement of ['write', 'BEGIN', 'COMMIT', 'ROLLBACK'])
      await expect(client.query(statement)).rejects.toThrow(/has ended/);
    client.release();
    expect(pool.sent).toEqual(['1: BEGIN', '1: ROLLBACK', '1: released']);
  });
});
