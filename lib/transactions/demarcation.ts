import { setTimeout as sleep } from 'node:timers/promises';
import { logFailure } from '../helpers/log.js';
import { TransactionRolledBackError, TransactionStateError } from './api.js';
import type { ConnectionWatch } from './connection-watch.js';
import { ManagedDriver } from './managed-driver.js';
import { keepsChanges, type TransactionOptions } from './options.js';
import { Transaction, within, type Settlement, type TransactionStart } from './transaction.js';

export interface TransactionalCall<R> {
  readonly label: string;
  readonly options: TransactionOptions;
  readonly work: () => R;
}

/** Runs `work` with the transaction as the current one. */
export type Enter = <R>(transaction: Transaction, isOwner: boolean, work: () => R) => R;

interface Attempt<R> {
  readonly transaction: Transaction;
  /** What the caller gets if the driver does as it is told. Undefined while the work runs. */
  outcome?: Settlement<R>;
  /** What the driver was given to make it roll back. */
  rejection?: unknown;
}

/** A call that begins a transaction or a savepoint, from the driver's first attempt to its last. */
export class Demarcation<R> {
  private readonly attempts: Attempt<R>[] = [];
  private committed: Attempt<R> | undefined;

  constructor(
    private readonly start: TransactionStart,
    private readonly work: () => Promise<R>,
    private readonly enter: Enter,
  ) {}

  /** Whether `complete()` has anything to do. */
  get hasCallbacks(): boolean {
    return this.attempts.some(({ transaction }) => transaction.afterCompletion.length > 0);
  }

  /** Gives what the caller is to get, once the callbacks have been completed. */
  async runTransaction(connections: ConnectionWatch): Promise<Settlement<R>> {
    const { retries = 0 } = this.start.options;
    for (let retried = 0; ; retried++) {
      const first = this.attempts.length;
      const outcome = this.judge(await this.askDriver(connections), first);
      if (this.committed || retried === retries || !('error' in outcome) || !this.isRetryable(outcome.error))
        return outcome;
      // At random, so that the same transactions do not meet again.
      await sleep(Math.random() * Math.min(10 * 2 ** retried, 1000));
    }
  }

  async runSavepoint(parent: Transaction): Promise<Settlement<R>> {
    let answer: Settlement<unknown>;
    try {
      answer = {
        value: await this.start.driver.savepoint?.(parent.handle, (handle) => this.attempt(handle, parent.session)),
      };
    } catch (error) {
      answer = { error };
    }
    const outcome = this.judge(answer, 0);
    const last = this.attempts.at(-1);
    const isUndone =
      'error' in answer && (answer.error === last?.rejection || answer.error instanceof TransactionRolledBackError);
    if (last && !this.committed && !isUndone) {
      const cause = 'error' in answer ? { cause: answer.error } : undefined;
      parent.doomBecause(`it is not known what became of the savepoint of ${this.start.label}`, cause);
    }
    for (const attempt of this.attempts) {
      if (!parent.ended) attempt.transaction.handOver(parent, attempt === this.committed);
    }
    return outcome;
  }

  /** Runs the after-completion callbacks, those of the attempts that failed first. */
  async complete(): Promise<void> {
    for (const attempt of this.attempts) {
      const isCommitted = attempt === this.committed && !this.start.parent;
      for (const callback of attempt.transaction.afterCompletion) await callback(isCommitted);
    }
  }

  private askDriver(connections: ConnectionWatch): Promise<Settlement<unknown>> {
    const { driver, suspended, label } = this.start;
    const { isolation, readOnly, timeoutMs } = this.start.options;
    const options = {
      isolation,
      ...(suspended && { nested: true }),
      ...(readOnly && { readOnly }),
      ...(timeoutMs && { timeoutMs }),
    };
    return new Promise((resolve) => {
      let hasConnection = false;
      let isAnswered = false;
      let stopWatching: (() => void) | undefined;
      const answer = (settlement: Settlement<unknown>) => {
        if (hasConnection && !isAnswered) connections.returned();
        isAnswered = true;
        stopWatching?.();
        resolve(settlement);
      };
      const fail = (error: unknown) => answer({ error });
      const work = (handle: unknown, session?: unknown) => {
        if (isAnswered) return Promise.reject(new TransactionStateError(`${label} has failed already.`));
        if (!hasConnection) connections.taken();
        hasConnection = true;
        stopWatching?.();
        return this.attempt(handle, driver instanceof ManagedDriver ? session : undefined);
      };
      try {
        if (suspended) stopWatching = connections.watch(suspended, label, fail);
        Promise.resolve(driver.run(work, options)).then((value) => answer({ value }), fail);
      } catch (error) {
        fail(error);
      }
    });
  }

  /** @param first The index of the first attempt that the driver made for this answer. */
  private judge(answer: Settlement<unknown>, first: number): Settlement<R> {
    const last = this.attempts.length > first ? this.attempts.at(-1) : undefined;
    for (const { transaction } of this.attempts) transaction.end();
    // The driver hands the attempt back. One that swallowed a failed commit has none to hand back.
    this.committed = 'value' in answer && answer.value === last ? last : undefined;
    return this.committed?.outcome ?? this.failureOf(last, answer);
  }

  private isRetryable(error: unknown): boolean {
    const { driver } = this.start;
    try {
      if (driver.isRetryable?.(error)) return true;
      // A conflict that the method caught has doomed the transaction all the same.
      return error instanceof TransactionRolledBackError && 'cause' in error && this.isRetryable(error.cause);
    } catch (failure) {
      logFailure('isRetryable() of the TransactionDriver failed', failure);
      return false;
    }
  }

  private async attempt(handle: unknown, session: unknown): Promise<object> {
    const { label, options } = this.start;
    const transaction = new Transaction(this.start, handle, session);
    const attempt: Attempt<R> = { transaction };
    this.attempts.push(attempt);
    const { timeoutMs } = options;
    let outcome: Settlement<R>;
    let hasFailed = false;
    try {
      outcome = await (timeoutMs === undefined
        ? this.perform(transaction)
        : within(
            timeoutMs,
            () => this.perform(transaction),
            () => transaction.rolledBack(`it ran longer than its timeoutMs of ${timeoutMs}`),
          ));
    } catch (error) {
      outcome = { error };
      hasFailed = true;
    }
    transaction.end();
    const { rollbackError } = transaction;
    attempt.outcome = rollbackError && !hasFailed ? { error: rollbackError } : outcome;
    if (!hasFailed && !transaction.isDoomed) return attempt;
    // The real error, so that a driver can tell whether to retry.
    attempt.rejection = 'error' in attempt.outcome ? attempt.outcome.error : new Error(`${label} asked to roll back.`);
    throw attempt.rejection;
  }

  /** Rejects with an error that calls for a rollback. */
  private async perform(transaction: Transaction): Promise<Settlement<R>> {
    let outcome: Settlement<R>;
    try {
      outcome = { value: await this.enter(transaction, true, this.work) };
    } catch (error) {
      if (!keepsChanges(error, this.start.options)) throw error;
      outcome = { error };
    }
    const { driver, beforeCompletion, beforeCommit, joined } = transaction;
    const mayFlush = driver instanceof ManagedDriver && driver.holdsChangesBack;
    if (mayFlush || beforeCompletion.length + beforeCommit.length > 0) await this.prepareCommit(transaction);
    const [unfinished] = joined;
    if (unfinished) {
      transaction.doomBecause(
        `${unfinished.label} had joined it and was still running, so only part of its work could have been committed. Await that call`,
      );
    }
    return outcome;
  }

  /** Each of these steps can add more of any kind. */
  private async prepareCommit(transaction: Transaction): Promise<void> {
    const { driver, handle, parent, beforeCompletion, beforeCommit } = transaction;
    const run = (step: (() => unknown) | undefined) =>
      transaction.ended || !step ? undefined : this.enter(transaction, false, step);
    const flush = () => driver instanceof ManagedDriver && !transaction.isDoomed && driver.flush(handle);
    if (transaction.isDoomed) return;
    let observers = 0;
    let steps = 0;
    do {
      while (!parent && observers < beforeCompletion.length) await run(beforeCompletion[observers++]);
      await run(flush);
      if (parent) return;
      while (observers >= beforeCompletion.length && steps < beforeCommit.length && !transaction.rollbackError) {
        await run(beforeCommit[steps++]);
      }
    } while (observers < beforeCompletion.length);
  }

  private failureOf(last: Attempt<R> | undefined, answer: Settlement<unknown>): Settlement<R> {
    const { label, parent } = this.start;
    if (last?.outcome && 'rejection' in last) {
      if ('error' in answer && answer.error !== last.rejection) {
        logFailure(`The TransactionDriver failed while rolling back ${label}`, answer.error);
      }
      return last.outcome;
    }
    if ('error' in answer) return answer;
    const fault = !last
      ? 'did not run its work'
      : last.outcome
        ? 'did not return the result of its work'
        : 'did not wait for its work';
    const message = `The TransactionDriver ${fault}, so ${label} is not known to have committed. Its ${parent ? 'savepoint' : 'run'}() must await work(tx), commit, and return that result, and must rethrow every failure.`;
    return { error: new TransactionStateError(message) };
  }
}
