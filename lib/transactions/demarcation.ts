import { logFailure } from '../helpers/log.js';
import { TransactionStateError, type TransactionDriver } from './api.js';
import { keepsChanges, type TransactionOptions } from './options.js';
import { Transaction, type Settlement } from './transaction.js';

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

/** A call that begins a transaction, from the driver's first attempt to the last after-completion callback. */
export class Demarcation<R> {
  private readonly attempts: Attempt<Awaited<R>>[] = [];

  constructor(
    private readonly driver: TransactionDriver,
    private readonly call: TransactionalCall<R>,
    private readonly enter: Enter,
  ) {}

  async run(isNested: boolean): Promise<Awaited<R>> {
    const { isolation } = this.call.options;
    let answer: Settlement<unknown>;
    try {
      const options = { isolation, ...(isNested && { nested: true }) };
      answer = { value: await this.driver.run((handle) => this.attempt(handle), options) };
    } catch (error) {
      answer = { error };
    }
    const last = this.attempts.at(-1);
    // The driver hands the attempt back. One that swallowed a failed commit has none to hand back.
    const committed = 'value' in answer && answer.value === last ? last : undefined;
    const outcome = committed?.outcome ?? this.failureOf(last, answer);
    for (const { transaction } of this.attempts) transaction.ended = true;
    for (const attempt of this.attempts) {
      for (const callback of attempt.transaction.afterCompletion) await callback(attempt === committed);
    }
    if ('error' in outcome) throw outcome.error;
    return outcome.value;
  }

  private async attempt(handle: unknown): Promise<object> {
    const { label, options, work } = this.call;
    const transaction = new Transaction(this.driver, handle, label, options.isolation);
    const attempt: Attempt<Awaited<R>> = { transaction };
    this.attempts.push(attempt);
    let outcome: Settlement<Awaited<R>>;
    try {
      outcome = { value: await this.enter(transaction, true, work) };
    } catch (error) {
      outcome = { error };
    }
    const hasFailed = 'error' in outcome && !keepsChanges(outcome.error, options);
    if (!hasFailed && !transaction.isDoomed && !transaction.ended) await this.prepareCommit(transaction);
    transaction.ended = true;
    const { rollbackError } = transaction;
    attempt.outcome = rollbackError && !hasFailed ? { error: rollbackError } : outcome;
    if (!hasFailed && !transaction.isDoomed) return attempt;
    // The real error, so that a driver can tell whether to retry.
    attempt.rejection = 'error' in attempt.outcome ? attempt.outcome.error : new Error(`${label} asked to roll back.`);
    throw attempt.rejection;
  }

  private async prepareCommit(transaction: Transaction): Promise<void> {
    for (const callback of transaction.beforeCompletion) await this.enter(transaction, false, callback);
    const [unfinished] = transaction.joined;
    if (!unfinished) return;
    transaction.doomBecause(
      `${unfinished.label} had joined it and was still running, so only part of its work could have been committed. Await that call`,
    );
  }

  private failureOf(last: Attempt<Awaited<R>> | undefined, answer: Settlement<unknown>): Settlement<Awaited<R>> {
    const { label } = this.call;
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
    const message = `The TransactionDriver ${fault}, so ${label} is not known to have committed. Its run() must await work(tx), commit, and return that result, and must rethrow every failure.`;
    return { error: new TransactionStateError(message) };
  }
}
