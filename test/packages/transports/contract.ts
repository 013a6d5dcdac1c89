// What every transport must do. A transport's row says only how one user's job gets to the Desk, and its answer back.
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  PreDestroy,
  RequestScoped,
  Transactional,
  TransactionDriver,
  TransactionInterceptor,
  Transactions,
} from 'nestjs-cdi';
import { concatMap, defer, filter, first, Subject, type Observable } from 'rxjs';
import { until } from '../../services/support/until.js';
import { logged, type Setup } from '../../support/boot.js';

// A lost answer shows only as a time-out.
jest.setTimeout(60_000);

/** Its name is that of the user. Mallory's jobs fail. */
export interface Job {
  name: string;
}

const blank = () => ({
  waiting: [] as string[],
  /** Shared by all users, as a pool or a subscription is. */
  resumed: new Subject<string>(),
  /** Who each job took the current user to be, once it was resumed. */
  seen: {} as Record<string, string>,
  committed: [] as string[][],
  built: 0,
  destroyed: [] as string[],
});
let record = blank();
beforeEach(() => void (record = blank()));

@RequestScoped()
export class CurrentUser {
  name = 'nobody';
  constructor() {
    record.built++;
  }
  @PreDestroy() close() {
    record.destroyed.push(this.name);
  }
}

@Injectable()
class Database extends TransactionDriver<string[]> {
  async run<R>(work: (rows: string[]) => Promise<R>) {
    const rows: string[] = [];
    const result = await work(rows);
    if (rows.length > 0) record.committed.push(rows);
    return result;
  }
}

@Injectable()
export class Desk {
  constructor(
    private readonly user: CurrentUser,
    private readonly transactions: Transactions<string[]>,
  ) {}

  signIn({ name }: Job) {
    if (this.user.name !== 'nobody') throw new Error(`${name} was given the bean of ${this.user.name}`);
    this.user.name = name;
  }

  @Transactional() async finish({ name }: Job): Promise<Job> {
    record.seen[name] = this.user.name;
    this.transactions.current!.push(name);
    if (name === 'mallory') throw new Error('Refused');
    return { name: this.user.name };
  }

  /** The whole job, for a handler that returns a promise. */
  @Transactional() async serve(job: Job): Promise<Job> {
    this.signIn(job);
    await new Promise((resolve) => turnOf(job).subscribe(resolve));
    return this.finish(job);
  }

  /** The whole job, for a handler that returns an Observable. */
  stream(job: Job): Observable<Job> {
    this.signIn(job);
    return defer(() => new Promise((resolve) => turnOf(job).subscribe(resolve))).pipe(
      concatMap(() => this.finish(job)),
    );
  }
}

/** Emits when the test resumes the job, from outside any request. */
export function turnOf({ name }: Job): Observable<string> {
  return defer(() => {
    record.waiting.push(name);
    return record.resumed.pipe(
      filter((resumed) => resumed === name),
      first(),
    );
  });
}

export function withDesk({ providers = [], ...setup }: Setup): Setup {
  return {
    ...setup,
    providers: [CurrentUser, Desk, Database, TransactionInterceptor, ...providers],
    descriptor: { interceptors: [TransactionInterceptor] },
  };
}

/** Sends a job, on a connection that the users share where the transport has one. It rejects if the job fails. */
export type Ask = (job: Job) => Promise<Job>;

export interface Client {
  ask: Ask;
  /** Sends a job on a connection of its own. The result drops that connection. */
  askAndLeave(job: Job): Promise<() => unknown>;
}

/** @param whenLeft What becomes of a job whose client has gone. A promise cannot be cancelled, while a stream can. */
export function meetsTheContract(
  transport: string,
  whenLeft: 'finishes' | 'may be cancelled',
  start: () => Promise<Client>,
): void {
  const arrival = (name: string) => until(() => record.waiting.includes(name), 30_000);
  const allDestroyed = async (names: string[]) => {
    // Less than any of the library's time-outs, which would hide a context that nothing ended.
    await until(() => record.destroyed.length >= record.built, 4_000);
    expect(record.destroyed.filter((name) => name !== 'nobody').sort()).toEqual(names);
    expect(record.destroyed).toHaveLength(record.built);
  };
  /** All the jobs are under way at once, and finish in the opposite order. */
  const interleave = async (ask: Ask, names: string[]) => {
    // Sent together, so that the first ones all wait for a shared connection to open.
    const answers = names.map((name) =>
      ask({ name }).then(
        (answer) => answer.name,
        () => 'failed',
      ),
    );
    for (const name of names) await arrival(name);
    expect(record.destroyed.filter((name) => names.includes(name))).toEqual([]);
    for (const [index, name] of [...names.entries()].reverse()) {
      record.resumed.next(name);
      await answers[index];
    }
    return Promise.all(answers);
  };

  describe(transport, () => {
    it('gives each of several interleaved users their own bean and transaction, though one fails', async () => {
      const { ask } = await start();
      expect(await interleave(ask, ['ann', 'mallory', 'bob'])).toEqual(['ann', 'failed', 'bob']);
      // By now the request that opened the shared connection has ended.
      await allDestroyed(['ann', 'bob', 'mallory']);
      expect(await interleave(ask, ['cy'])).toEqual(['cy']);
      expect(record.seen).toEqual({ ann: 'ann', mallory: 'mallory', bob: 'bob', cy: 'cy' });
      expect(record.committed).toEqual([['bob'], ['ann'], ['cy']]);
      await allDestroyed(['ann', 'bob', 'cy', 'mallory']);
    });

    it('destroys the beans of a client that goes away, and serves the others', async () => {
      const { ask, askAndLeave } = await start();
      const leave = await askAndLeave({ name: 'gone' });
      await arrival('gone');
      await leave();
      // A whole job on another connection gives the server the time to notice.
      expect(await interleave(ask, ['ann'])).toEqual(['ann']);
      record.resumed.next('gone');
      await allDestroyed(['ann', 'gone']);
      const hasFinished = whenLeft === 'finishes' || 'gone' in record.seen;
      expect(record.seen).toEqual({ ann: 'ann', ...(hasFinished && { gone: 'gone' }) });
      expect(logged.error.join()).not.toMatch(/@RequestScoped/);
    });
  });
}
