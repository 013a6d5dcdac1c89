import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { from, of } from 'rxjs';
import {
  AroundInvoke,
  Interceptor,
  InvocationContext,
  Transactional,
  TransactionInterceptor,
  TransactionRolledBackError,
  TransactionStateError,
} from 'nestjs-cdi';
import { latch } from '../events/support.js';
import { boot, problemsOf } from '../support/boot.js';
import { bootTransactional, failWith, ignore, RecordingDriver, using, Within } from './support.js';

async function start() {
  const driver = new RecordingDriver();
  return { ...(await bootTransactional({ providers: [using(driver)] })), log: driver.log };
}

describe('propagation', () => {
  it.each([
    ['required', 1, 1],
    ['requiresNew', 1, 2],
    ['mandatory', 'refused', 1],
    ['supports', undefined, 1],
    ['notSupported', undefined, undefined],
    ['never', undefined, 'refused'],
  ])('%s has the transaction %s when called alone, and %s when called in the first', async (kind, alone, inside) => {
    const call = ({ within, transactions }) =>
      within[kind](() => transactions.current).catch((error) =>
        error instanceof TransactionStateError && error.message.includes(`Within.${kind}`) ? 'refused' : error,
      );
    const second = await start();

    expect(await call(await start())).toBe(alone);
    expect(await second.within.required(async () => [await call(second), second.transactions.current])).toEqual([
      inside,
      1,
    ]);
    expect(second.log.at(-1)).toBe('commit 1');
  });

  it.each(['required', 'mandatory', 'supports'])(
    'a swallowed failure of a joined %s call reaches the outer caller',
    async (kind) => {
      const { within, log } = await start();
      const cause = new Error('inner');

      const error: any = await within
        .required(() => within[kind](failWith(cause)).catch(ignore))
        .catch((thrown) => thrown);

      expect(error).toBeInstanceOf(TransactionRolledBackError);
      expect(error.message).toMatch(`Within.required was rolled back, because Within.${kind} failed`);
      expect(error.cause).toBe(cause);
      expect(log).toEqual(['begin 1', 'rollback 1']);
    },
  );

  it('a failure that is not swallowed reaches the outer caller unchanged', async () => {
    const { within } = await start();
    const error = new Error('inner');

    await expect(within.required(() => within.required(failWith(error)))).rejects.toBe(error);
  });

  it('a failure in requiresNew or notSupported leaves the outer transaction alone', async () => {
    const { within, log } = await start();

    await within.required(async () => {
      await within.requiresNew(failWith(new Error())).catch(ignore);
      await within.notSupported(failWith(new Error())).catch(ignore);
    });

    expect(log).toEqual(['begin 1', 'begin 2', 'rollback 2', 'commit 1']);
  });

  it('Transactions.run() begins a transaction, or joins one', async () => {
    const { within, transactions, log } = await start();

    expect(await transactions.run(async (tx) => [tx, await within.mandatory(() => transactions.current)])).toEqual([
      1, 1,
    ]);
    expect(await within.required(() => transactions.run(async (tx) => tx))).toBe(2);
    expect(log).toEqual(['begin 1', 'commit 1', 'begin 2', 'commit 2']);
  });

  it('two applications do not see each other’s transactions', async () => {
    const [first, second] = [await start(), await start()];

    expect(await first.within.required(() => second.transactions.current)).toBeUndefined();
  });
});

describe('rolling back', () => {
  it('dontRollbackOn spares subclasses of what it lists, in joined calls too, and nothing else', async () => {
    class TooMany extends RangeError {}
    const { within, log } = await start();

    await within.required(() => within.lenient(failWith(new TooMany())).catch(ignore));
    await expect(within.lenient(failWith(new TypeError()))).rejects.toThrow(TypeError);

    expect(log).toEqual(['begin 1', 'commit 1', 'begin 2', 'rollback 2']);
  });

  it('an error that promises a commit is replaced when the transaction was doomed', async () => {
    const { within } = await start();
    const work = () => within.required(failWith(new Error())).catch(failWith(new RangeError()));

    await expect(within.lenient(work)).rejects.toThrow(TransactionRolledBackError);
  });

  it('setRollbackOnly() is quiet for the method that began the transaction, and not for one that joined', async () => {
    const { within, transactions, log } = await start();
    const doom = () => (transactions.setRollbackOnly(), 'result');

    expect(await within.required(doom)).toBe('result');
    await expect(within.required(() => within.required(doom))).rejects.toThrow(TransactionRolledBackError);
    expect(log).toEqual(['begin 1', 'rollback 1', 'begin 2', 'rollback 2']);
    expect(doom).toThrow(/outside a transaction/);
  });
});

describe('isolation', () => {
  it('a call cannot join a weaker transaction than it asks for', async () => {
    const { within } = await start();

    await expect(within.required(() => within.serializable(ignore))).rejects.toThrow(
      /Within.serializable needs isolation "serializable", but the transaction of Within.required has the database's default/,
    );
    await expect(within.readCommitted(() => within.serializable(ignore))).rejects.toThrow(/has "read committed"/);
  });

  it('a call joins one that is at least as strong', async () => {
    const { within, transactions } = await start();
    const current = () => transactions.current;

    expect(await within.serializable(() => within.readCommitted(current))).toBe(1);
    expect(await within.serializable(() => within.serializable(current))).toBe(2);
    expect(await within.required(() => within.readCommitted(current))).toBe(3);
  });
});

describe('work that outlives its transaction', () => {
  it('can neither use it nor join it, but can begin a new one', async () => {
    const { within, transactions } = await start();
    const ended = latch();
    const late: Promise<unknown>[] = [];
    await within.required(() => {
      const steps = [
        () => transactions.current,
        () => within.required(ignore),
        () => within.requiresNew(() => transactions.current),
      ];
      for (const step of steps) late.push(ended.then(step));
    });
    ended.open();

    const reason = { message: expect.stringMatching(/outlived the transaction of Within.required/) };
    expect(await Promise.allSettled(late)).toMatchObject([{ reason }, { reason }, { value: 2 }]);
  });

  it('a joined call that is still running prevents the commit, and both callers are told', async () => {
    const { within, log } = await start();
    const ended = latch();
    let forgotten;

    const outer = within.required(() => void (forgotten = within.mandatory(() => ended)));

    await expect(outer).rejects.toThrow(/Within.mandatory had joined it and was still running/);
    expect(log).toEqual(['begin 1', 'rollback 1']);
    ended.open();
    await expect(forgotten).rejects.toThrow(/Within.mandatory has outlived/);
  });

  it('a transaction under way at shutdown stays the current one, and late work still gets an error', async () => {
    const { app, within, transactions } = await start();
    const [closed, ended] = [latch(), latch()];
    let late;
    const running = within.required(() => {
      late = ended.then(() => transactions.current);
      return closed.then(() => transactions.current);
    });
    await app.close();
    closed.open();

    expect(await running).toBe(1);
    ended.open();
    await expect(late).rejects.toThrow(TransactionStateError);
  });

  it.each([
    ['an Observable', () => from([1]), /returned an Observable.*lastValueFrom/],
    [
      'an async iterator',
      async function* () {
        yield 1;
      },
      /returned an iterator/,
    ],
    [
      'a generator',
      function* () {
        yield 1;
      },
      /returned an iterator/,
    ],
  ])('%s is refused as a result, and the transaction rolled back', async (_, lazy, message) => {
    const { within, transactions, log } = await start();

    await expect(within.required(lazy)).rejects.toThrow(message);
    await expect(transactions.run(async () => lazy())).rejects.toThrow(message);
    await expect(within.required(() => within.supports(lazy).catch(ignore))).rejects.toThrow(
      TransactionRolledBackError,
    );
    expect(log.filter((line) => line.startsWith('commit'))).toEqual([]);
  });

  it('collections are ordinary results, and so is an Observable where there is no transaction', async () => {
    const { within } = await start();
    const source = of(1);

    expect(await within.required(() => new Set([1]))).toEqual(new Set([1]));
    expect(await within.never(() => source)).toBe(source);
  });
});

describe('setting up', () => {
  it('a descriptor can replace the interceptor with a dummy, which needs no driver', async () => {
    @Interceptor()
    @Transactional()
    class NoTransactions {
      @AroundInvoke() skip(call: InvocationContext) {
        return call.proceed();
      }
    }
    const app = await boot({
      descriptor: { interceptors: [NoTransactions] },
      providers: [TransactionInterceptor, NoTransactions, Within],
    });

    expect(await app.get(Within).mandatory(() => 'ran')).toBe('ran');
  });

  it('an enabled interceptor without a driver stops start-up', async () => {
    const problems = await problemsOf({
      descriptor: { interceptors: [TransactionInterceptor] },
      providers: [TransactionInterceptor, Within],
    });

    expect(problems).toMatchObject([
      { code: 'unsatisfied-dependency', message: expect.stringMatching(/TransactionDriver/) },
    ]);
  });

  it('the options of a method replace those of its class', async () => {
    @Injectable()
    @Transactional({ propagation: 'never' })
    class Reports {
      @Transactional() async write() {}
      async read() {}
    }
    const driver = new RecordingDriver();
    const { app } = await bootTransactional({ providers: [using(driver), Reports] });

    await app.get(Reports).read();
    await app.get(Reports).write();

    expect(driver.log).toEqual(['begin 1', 'commit 1']);
  });

  it.each([
    [{ propagation: 'REQUIRES_NEW' }, /no propagation 'REQUIRES_NEW'.*requiresNew/],
    [{ isolation: 'snapshot' }, /no isolation 'snapshot'/],
    [{ readonly: true }, /no option 'readonly'/],
    [{ dontRollbackOn: [undefined] }, /circular import/],
    [{ dontRollbackOn: RangeError }, /array of classes/],
    [{ propagation: 'never', isolation: 'serializable' }, /Remove its isolation/],
    [Within, /without being called/],
  ])('@Transactional(%p) is refused', (options: any, message) => {
    expect(() => Transactional(options)).toThrow(message);
  });
});
