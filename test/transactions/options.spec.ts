import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { BeanManager, Observes, Transactional, TransactionRolledBackError, TransactionStateError } from 'nestjs-cdi';
import type { TransactionOptions } from 'nestjs-cdi';
import { latch, nextTurn } from '../events/support.js';
import { bootTransactional, CapableDriver, conflict, failWith, ignore, RecordingDriver, using } from './support.js';

const log: string[] = [];
const declined = new Error('declined');
beforeEach(() => void (log.length = 0));
afterEach(() => void jest.useRealTimers());
const freezeTime = () => jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] });

class Placed {
  constructor(readonly id: number) {}
}

@Injectable()
class Watcher {
  before(@Observes({ during: 'beforeCompletion' }) { id }: Placed) {
    log.push(`before ${id}`);
  }
  success(@Observes({ during: 'afterSuccess' }) { id }: Placed) {
    log.push(`success ${id}`);
  }
  failure(@Observes({ during: 'afterFailure' }) { id }: Placed) {
    log.push(`failure ${id}`);
  }
}

/** `call` runs its work in a method with these options. */
async function start(options: TransactionOptions, driver: object = new CapableDriver(log)) {
  @Injectable()
  class Subject {
    @Transactional(options) async call(work: () => unknown) {
      return work();
    }
  }
  const booted = await bootTransactional({ providers: [using(driver), Watcher, Subject] });
  const fire = (id: number) => booted.app.get(BeanManager).event().fire(new Placed(id));
  return { ...booted, fire, call: (work) => booted.app.get(Subject).call(work) };
}

describe('propagation nested', () => {
  const nested = { propagation: 'nested' } as const;

  it('begins a transaction where there is none', async () => {
    const { call } = await start(nested);

    await call(ignore);

    expect(log).toEqual(['begin 1', 'commit 1']);
  });

  it('EVT-19 gives the events of a savepoint that was undone to the failure observers, after the transaction', async () => {
    const { within, call, fire } = await start(nested);

    await within.required(async () => {
      await call(() => fire(1));
      await expect(call(() => call(() => fire(2)).then(failWith(declined)))).rejects.toBe(declined);
      await fire(3);
    });

    expect(log).toEqual([
      ...['begin 1', 'savepoint 2', 'release 2', 'savepoint 3', 'savepoint 4', 'release 4', 'undo 3'],
      ...['before 1', 'before 3', 'commit 1', 'success 1', 'failure 2', 'success 3'],
    ]);
  });

  it('EVT-19 fails the events of a savepoint that was kept, if the transaction rolls back', async () => {
    const { within, call, fire } = await start(nested);

    await within.required(() => call(() => fire(1)).then(failWith(declined))).catch(ignore);

    expect(log.slice(-2)).toEqual(['rollback 1', 'failure 1']);
  });

  it('confines a joined failure and setRollbackOnly() to the savepoint', async () => {
    const { within, call, transactions } = await start(nested);

    await within.required(async () => {
      const swallowing = () => within.required(failWith(declined)).catch(ignore);
      await expect(call(swallowing)).rejects.toThrow(/savepoint of Subject.call was rolled back/);
      expect(await call(() => (transactions.setRollbackOnly(), transactions.current))).toBe(3);
    });

    expect(log).toEqual(['begin 1', 'savepoint 2', 'undo 2', 'savepoint 3', 'undo 3', 'commit 1']);
  });

  it('runs parallel calls one after the other', async () => {
    const { within, call } = await start(nested);

    await within.required(() => Promise.allSettled([call(() => nextTurn().then(failWith(declined))), call(nextTurn)]));

    expect(log).toEqual(['begin 1', 'savepoint 2', 'undo 2', 'savepoint 3', 'release 3', 'commit 1']);
  });

  it('prevents the commit while it still runs, and its events fail', async () => {
    const { within, call, fire } = await start(nested);
    const [fired, ended] = [latch(), latch()];
    let running;
    const work = () => {
      running = call(() =>
        fire(1)
          .then(fired.open)
          .then(() => ended),
      );
      return fired;
    };

    await expect(within.required(work)).rejects.toThrow(/Subject.call had joined it and was still running/);
    ended.open();
    await expect(running).rejects.toThrow(/outlived/);
    expect(log.filter((line) => /^(success|failure)/.test(line))).toEqual(['failure 1']);
  });

  it('dooms the transaction if the driver cannot end the savepoint', async () => {
    const driver = Object.assign(new CapableDriver(log), { savepoint: (_, work) => work(2).then(failWith(declined)) });
    const { within, call } = await start(nested, driver);

    await expect(within.required(() => call(ignore).catch(ignore))).rejects.toMatchObject({ cause: declined });
    expect(log).toEqual(['begin 1', 'rollback 1']);
  });
});

describe('retries', () => {
  it('EVT-19 repeat the method after a conflict, and only the last attempt succeeds', async () => {
    const { call, fire, transactions } = await start({ retries: 2 });
    const work = async () => {
      await fire(transactions.current);
      if (transactions.current < 3) throw conflict;
      return 'done';
    };

    expect(await call(work)).toBe('done');
    expect(log.slice(-5)).toEqual(['before 3', 'commit 3', 'failure 1', 'failure 2', 'success 3']);
  });

  it.each([
    ['end with the last conflict', conflict, 2],
    ['leave other errors alone', declined, 1],
  ])('%s', async (_, error, attempts) => {
    const { call } = await start({ retries: 1 });

    await expect(call(failWith(error))).rejects.toBe(error);
    expect(log.filter((line) => line.startsWith('begin'))).toHaveLength(attempts);
  });

  it('follow a conflict at the commit, and one that was swallowed', async () => {
    const driver = new CapableDriver(log);
    const run = driver.run.bind(driver);
    driver.run = (work, options) => run((tx) => (tx === 1 ? work(tx).then(failWith(conflict)) : work(tx)), options);
    const { within, call, transactions } = await start({ retries: 2 }, driver);

    await call(() => transactions.current === 2 && within.required(failWith(conflict)).catch(ignore));

    expect(log).toEqual(['begin 1', 'rollback 1', 'begin 2', 'rollback 2', 'begin 3', 'commit 3']);
  });

  it('are not made by a call that has joined, nor after a commit', async () => {
    const { within, call } = await start({ retries: 3, dontRollbackOn: [Error] });

    await expect(within.required(() => call(failWith(conflict)))).rejects.toBe(conflict);
    await expect(call(failWith(conflict))).rejects.toBe(conflict);
    expect(log).toEqual(['begin 1', 'rollback 1', 'begin 2', 'commit 2']);
  });
});

describe('timeoutMs', () => {
  it('EVT-19 rolls back with any driver, whatever dontRollbackOn says, and the work has then outlived it', async () => {
    const { call, fire, transactions } = await start(
      { timeoutMs: 50, dontRollbackOn: [Error] },
      new RecordingDriver(log),
    );
    const timedOut = latch();
    let working;
    freezeTime();

    const failure = call(
      () =>
        (working = fire(1)
          .then(() => timedOut)
          .then(() => transactions.current)),
    ).catch((error) => error);
    await jest.advanceTimersByTimeAsync(49);
    expect(log).toEqual(['begin 1']);
    await jest.advanceTimersByTimeAsync(1);

    expect(await failure).toBeInstanceOf(TransactionRolledBackError);
    expect(log).toEqual(['begin 1', 'rollback 1', 'failure 1']);
    timedOut.open();
    await expect(working).rejects.toThrow(/outlived/);
  });

  it('counts the time in which the method kept the thread busy', async () => {
    const { call } = await start({ timeoutMs: 1 });

    await expect(call(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5))).rejects.toThrow(
      /timeoutMs of 1/,
    );
  });

  it('dooms the transaction that a slow call has joined', async () => {
    const { within, call } = await start({ timeoutMs: 1 });

    await expect(within.required(() => call(latch).catch(ignore))).rejects.toThrow(/Subject.call ran longer/);
  });

  it('leaves no timer behind', async () => {
    const { call } = await start({ timeoutMs: 60_000 });
    freezeTime();

    await call(ignore);

    expect([log, jest.getTimerCount()]).toEqual([['begin 1', 'commit 1'], 0]);
  });
});

describe('readOnly', () => {
  it('reaches the driver, and a read-only call may join a transaction that writes', async () => {
    const driver = new CapableDriver(log);
    const { within, call } = await start({ readOnly: true, timeoutMs: 60_000 }, driver);

    await call(ignore);
    await within.required(() => call(ignore));

    expect(driver.asked).toEqual([{ readOnly: true, timeoutMs: 60_000 }, {}]);
  });

  it('false refuses to join a read-only transaction', async () => {
    @Injectable()
    @Transactional({ readOnly: true })
    class Reports {
      async read() {
        await this.write();
      }
      @Transactional({ readOnly: false }) async write() {}
    }
    const { app } = await bootTransactional({ providers: [using(new CapableDriver()), Reports] });

    await expect(app.get(Reports).read()).rejects.toThrow(/Reports.write has readOnly: false/);
  });
});

describe('requiresNew on a pool whose size is not known', () => {
  /** Lends its connections in the order in which they were asked for. */
  class PooledDriver extends RecordingDriver {
    private readonly waiting: (() => void)[] = [];
    private free = 2;
    async run<R>(work: (tx: number) => Promise<R>) {
      if (this.free-- <= 0) await new Promise<void>((resolve) => this.waiting.push(resolve));
      return super.run(work).finally(() => (this.free++, this.waiting.shift()?.()));
    }
  }

  it('fails with the cause when every connection is suspended, and never runs that work', async () => {
    const { within } = await start({}, new PooledDriver(log));
    const inner = jest.fn();
    freezeTime();

    const outcomes = Promise.allSettled(
      [1, 2].map(() => within.required(() => nextTurn().then(() => within.requiresNew(inner)))),
    );
    await nextTurn();
    await jest.advanceTimersByTimeAsync(5000);

    const [first, second] = (await outcomes) as any[];
    expect(first.reason).toBeInstanceOf(TransactionStateError);
    expect(first.reason.message).toMatch(/held by a suspended transaction, such as that of Within.required/);
    expect(inner).toHaveBeenCalledTimes(second.status === 'fulfilled' ? 1 : 0);
    expect([await within.required(() => 'served'), jest.getTimerCount()]).toEqual(['served', 0]);
  });

  it('waits for as long as a transaction that is not suspended takes', async () => {
    const { within } = await start({}, new PooledDriver(log));
    const slow = latch();
    freezeTime();

    const both = Promise.all([within.required(() => slow), within.required(() => within.requiresNew(() => 'served'))]);
    await jest.advanceTimersByTimeAsync(60_000);
    slow.open();

    expect((await both)[1]).toBe('served');
  });
});

it.each([
  [{ readOnly: 'yes' }, /true or false as readOnly/],
  [{ timeoutMs: 0 }, /whole number of milliseconds/],
  [{ timeoutMs: 2 ** 31 }, /whole number of milliseconds/],
  [{ timeoutMs: '5s' }, /but got '5s'/],
  [{ retries: -1 }, /from 0 up as retries/],
  [{ retries: Infinity }, /from 0 up as retries/],
  [{ database: '' }, /a name as database/],
  [{ propagation: 'notSupported', timeoutMs: 5 }, /has no transaction. Remove its timeoutMs/],
  [{ propagation: 'mandatory', retries: 1 }, /never begins a transaction. Remove its retries/],
  [{ propagation: 'supports', readOnly: true }, /never begins a transaction. Remove its readOnly/],
])('@Transactional(%p) is refused', (options: any, message) => {
  expect(() => Transactional(options)).toThrow(message);
});
