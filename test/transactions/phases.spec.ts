import { beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  BeanManager,
  Event,
  Observes,
  ObservesAsync,
  PostConstruct,
  Priority,
  Transactional,
  TransactionRolledBackError,
  Transactions,
  TransactionStateError,
} from 'nestjs-cdi';
import { Failures, latch, nextTurn } from '../events/support.js';
import { logged } from '../support/boot.js';
import { bootTransactional, failWith, ignore, RecordingDriver, using } from './support.js';

class Order {}
const log: string[] = [];
beforeEach(() => void (log.length = 0));

@Injectable()
class EveryPhase {
  constructor(private readonly transactions: Transactions) {}
  now(@Observes() _: Order) {
    this.note('inProgress');
  }
  before(@Observes({ during: 'beforeCompletion' }) _: Order) {
    this.note('before');
  }
  async after(@Observes({ during: 'afterCompletion' }) _: Order) {
    await nextTurn();
    this.note('after');
  }
  success(@Observes({ during: 'afterSuccess' }) _: Order) {
    this.note('success');
  }
  failure(@Observes({ during: 'afterFailure' }) _: Order) {
    this.note('failure');
  }
  private note(phase: string) {
    const { current } = this.transactions;
    log.push(current ? `${phase} in ${current}` : phase);
  }
}

async function start(providers: any[] = [EveryPhase], driver: object = new RecordingDriver(log)) {
  const booted = await bootTransactional({ providers: [using(driver), ...providers] });
  const event = booted.app.get(BeanManager).event<Order>();
  return { ...booted, event, fire: () => event.fire(new Order()) };
}

describe('transactional observers', () => {
  it('EVT-19 wait for the outermost commit, and are awaited outside the transaction', async () => {
    const { within, fire } = await start();

    await within.required(() => within.required(fire).then(() => log.push('fired')));

    expect(log).toEqual(['begin 1', 'inProgress in 1', 'fired', 'before in 1', 'commit 1', 'after', 'success']);
  });

  it('EVT-19 hear a rollback in the failure and completion phases only', async () => {
    const { within, fire } = await start();

    await within.required(() => fire().then(failWith(new Error()))).catch(ignore);

    expect(log).toEqual(['begin 1', 'inProgress in 1', 'rollback 1', 'after', 'failure']);
  });

  it('EVT-20 of every phase run at once when there is no transaction', async () => {
    await (await start()).fire();

    expect(log).toEqual(['inProgress', 'before', 'after', 'success', 'failure']);
  });

  it('EVT-21 in a doomed transaction, before-completion runs at once, success never, the others after the rollback', async () => {
    const { within, transactions, fire } = await start();

    await within.required(async () => {
      transactions.setRollbackOnly();
      await fire();
      log.push('fired');
    });

    expect(log).toEqual(['begin 1', 'inProgress in 1', 'before in 1', 'fired', 'rollback 1', 'after', 'failure']);
  });

  it('follow a requiresNew transaction, and run outside the one that it suspended', async () => {
    const { within, fire } = await start();

    await within.required(() => within.requiresNew(fire).then(failWith(new Error()))).catch(ignore);

    expect(log).toEqual([
      'begin 1',
      'begin 2',
      'inProgress in 2',
      'before in 2',
      'commit 2',
      'after',
      'success',
      'rollback 1',
    ]);
  });

  it('may be asynchronous under fireSync(), when there is a transaction to wait for', async () => {
    const { within, event } = await start();

    expect(() => event.fireSync(new Order())).toThrow(/cannot wait for EveryPhase.after/);
    await within.required(() => event.fireSync(new Order()));
    expect(log.slice(-3)).toEqual(['commit 1', 'after', 'success']);
  });

  it('are refused to work that has outlived its transaction, before any observer runs', async () => {
    const { within, fire } = await start();
    const ended = latch();
    let late;
    await within.required(() => void (late = ended.then(fire)));
    ended.open();

    await expect(late).rejects.toThrow(TransactionStateError);
    expect(log).toEqual(['begin 1', 'commit 1']);
  });

  it('hear what a before-completion observer fires', async () => {
    class Flush {}
    @Injectable()
    class Flusher {
      constructor(private readonly orders: Event<Order>) {}
      flush(@Observes({ during: 'beforeCompletion' }) _: Flush) {
        return this.orders.fire(new Order());
      }
    }
    const { within, event } = await start([EveryPhase, Flusher]);

    await within.required(() => event.fire(new Flush()));

    expect(log).toEqual(['begin 1', 'inProgress in 1', 'before in 1', 'commit 1', 'after', 'success']);
  });
});

describe('failing observers', () => {
  it('EVT-08 an immediate one that throws rolls the transaction back with its own error', async () => {
    const error = new Error('out of stock');
    @Injectable()
    class Stock {
      async reserve(@Observes() _: Order) {
        throw error;
      }
    }
    const { within, fire } = await start([Stock]);

    await expect(within.required(fire)).rejects.toBe(error);
    expect(log).toEqual(['begin 1', 'rollback 1']);
  });

  it.each(['fire', 'fireSync'])(
    'EVT-19 one that throws in %s() does not keep later ones from the failure',
    async (how) => {
      const error = new Error('refused');
      @Injectable()
      class First {
        @Priority(1) refuse(@Observes() _: Order) {
          throw error;
        }
      }
      const { within, event } = await start([EveryPhase, First]);

      await expect(within.required(() => event[how](new Order()))).rejects.toBe(error);
      expect(log).toEqual(['begin 1', 'rollback 1', 'after', 'failure']);
    },
  );

  it('EVT-22 a transactional one is reported, and neither stops the others nor looks like a rollback', async () => {
    @Injectable()
    class Broken {
      before(@Observes({ during: 'beforeCompletion' }) @Priority(1) _: Order) {
        throw new Error('before');
      }
      async success(@Observes({ during: 'afterSuccess' }) @Priority(1) _: Order) {
        throw new Error('success');
      }
    }
    const { app, within, fire } = await start([Broken, EveryPhase, Failures]);

    expect(await within.required(() => fire().then(() => 'result'))).toBe('result');
    expect(log.slice(-4)).toEqual(['before in 1', 'commit 1', 'after', 'success']);
    await fire();
    const both = ['Broken.before: before', 'Broken.success: success'];
    expect(app.get(Failures).lines).toEqual([...both, ...both]);
  });

  @Injectable()
  class Vetoing {
    check(@Observes({ during: 'beforeCompletion' }) _: Order, transactions: Transactions) {
      transactions.setRollbackOnly();
    }
  }
  @Injectable()
  class Joining {
    @Transactional() async check(@Observes({ during: 'beforeCompletion' }) _: Order) {
      throw new Error('unbalanced');
    }
  }

  it.each([Vetoing, Joining])('EVT-19 a before-completion one forces a rollback by %p', async (observer) => {
    const { within, fire } = await start([observer, EveryPhase]);

    await expect(within.required(fire)).rejects.toThrow(TransactionRolledBackError);
    expect(log.slice(-3)).toEqual(['rollback 1', 'after', 'failure']);
  });
});

describe('asynchronous observers', () => {
  it('EVT-13 inherit no transaction, during it or after it', async () => {
    const ended = latch();
    @Injectable()
    class Indexer {
      async index(@ObservesAsync() _: Order, transactions: Transactions) {
        const during = transactions.current;
        await ended;
        log.push(`${during} ${transactions.current} ${await transactions.run(async (tx) => tx)}`);
      }
    }
    const { within, event } = await start([Indexer]);
    let background;

    await within.required(() => ((background = event.fireAsync(new Order())), nextTurn()));
    ended.open();
    await background;

    expect(log.at(-1)).toBe('undefined undefined 2');
  });

  it('EVT-19 cannot have a phase', () => {
    expect(() => ObservesAsync({ during: 'afterSuccess' } as any)).toThrow(/no option "during"/);
  });
});

it('an event fired in a transaction while beans are being built is refused, since it would lose its phase', async () => {
  @Injectable()
  class Seeder {
    constructor(
      private readonly transactions: Transactions,
      private readonly orders: Event<Order>,
    ) {}
    @PostConstruct() seed() {
      return this.transactions.run(() => this.orders.fire(new Order()));
    }
  }

  await expect(start([Seeder, EveryPhase])).rejects.toThrow(/still being built.*onModuleInit/);
  expect(log).toEqual(['begin 1', 'rollback 1']);
});

describe('an unusual driver', () => {
  it('that retries sees the real error, and each attempt has its own observers and its own fate', async () => {
    const conflict = new Error('could not serialize');
    const plain = new RecordingDriver(log);
    const run = (work) =>
      plain.run(work).catch((error) => (error === conflict ? plain.run(work) : Promise.reject(error)));
    const { within, transactions, fire } = await start([EveryPhase], { run });

    const result = await within.required(async () => {
      await fire();
      if (transactions.current === 1) await within.required(failWith(conflict));
      return transactions.current;
    });

    expect(result).toBe(2);
    expect(log.slice(-5)).toEqual(['commit 2', 'after', 'failure', 'after', 'success']);
  });

  it('that swallows the failure of the work does not hide it', async () => {
    const error = new Error('declined');
    const { within, fire } = await start([EveryPhase], { run: (work) => work(1).catch(ignore) });

    await expect(within.required(() => fire().then(failWith(error)))).rejects.toBe(error);
    expect(log.slice(-2)).toEqual(['after', 'failure']);
  });

  it('that swallows the failure of its commit is not believed', async () => {
    const run = (work) =>
      work(1)
        .then(failWith(new Error('commit failed')))
        .catch(ignore);
    const { within, fire } = await start([EveryPhase], { run });

    await expect(within.required(fire)).rejects.toThrow(/did not return the result of its work/);
    expect(log.slice(-2)).toEqual(['after', 'failure']);
  });

  it('that fails to roll back has that logged, and the caller keeps its own error', async () => {
    const error = new Error('declined');
    const { within } = await start([], { run: (work) => work(1).catch(failWith(new Error('socket closed'))) });

    await expect(within.required(failWith(error))).rejects.toBe(error);
    expect(logged.error).toEqual([expect.stringMatching(/rolling back Within.required: socket closed/)]);
  });

  it('that gives up while the work runs ends the transaction for that work', async () => {
    const timeout = new Error('timed out');
    const gaveUp = latch();
    let working;
    const { within, transactions } = await start([], { run: (work) => ((working = work(1)), Promise.reject(timeout)) });

    await expect(within.required(() => gaveUp.then(() => transactions.current))).rejects.toBe(timeout);
    gaveUp.open();
    await expect(working).rejects.toThrow(/outlived/);
  });

  it.each([
    [async () => undefined, /did not run its work/],
    [async (work) => void work(1), /did not wait for its work/],
    [failWith(new Error('no connection')), /no connection/],
  ])('that never completes the work gives an error (%#)', async (run, message) => {
    const { within } = await start([], { run });

    await expect(within.required(nextTurn)).rejects.toThrow(message);
  });
});
