import { TransactionRolledBackError, TransactionStateError, type TransactionDriver } from './api.js';
import type { TransactionOptions } from './options.js';

export type Settlement<R> = { readonly value: R } | { readonly error: unknown };

/** A call that has joined a transaction and not yet returned. */
export interface Joined {
  readonly label: string;
  readonly deadline: number | undefined;
}

export interface TransactionStart {
  readonly database: { readonly name: string | undefined };
  readonly driver: TransactionDriver;
  readonly label: string;
  readonly options: TransactionOptions;
  /** The transaction or savepoint that it is a savepoint of. */
  readonly parent?: Transaction | undefined;
  /** The transaction that waits for it, and holds another connection meanwhile. */
  readonly suspended?: Transaction | undefined;
}

/** One transaction of the driver or a savepoint in it, and the work that waits for its end. */
export class Transaction {
  readonly database: TransactionStart['database'];
  readonly driver: TransactionDriver;
  readonly label: string;
  readonly parent: Transaction | undefined;
  readonly suspended: Transaction | undefined;
  readonly root: Transaction;
  /** 0 for a transaction, 1 for a savepoint in it, and so on. */
  readonly depth: number;
  /** Those of the call that began the outermost transaction. */
  readonly settings: TransactionOptions;
  /** Observers. They must not throw. */
  readonly beforeCompletion: (() => unknown)[] = [];
  /** Writes that the commit waits for, after the observers. One that rejects rolls the transaction back. */
  readonly beforeCommit: (() => unknown)[] = [];
  /** They must not throw. */
  readonly afterCompletion: ((committed: boolean) => unknown)[] = [];
  readonly joined = new Set<Joined>();
  /** Savepoints on one connection cannot overlap, so each waits for the one before. */
  lastSavepoint: Promise<unknown> | undefined;
  private readonly ownDeadline: number | undefined;
  private hasEnded = false;
  /** `error` is what its caller must be told. There is none if the method that began it asked for the rollback. */
  private doom: { readonly error?: TransactionRolledBackError } | undefined;

  constructor(
    { database, driver, label, options, parent, suspended }: TransactionStart,
    readonly handle: unknown,
    /** A database module's own record of it, which its savepoints share. */
    readonly session: unknown,
  ) {
    this.database = database;
    this.driver = driver;
    this.label = label;
    this.parent = parent;
    this.suspended = suspended;
    this.root = parent?.root ?? this;
    this.depth = parent ? parent.depth + 1 : 0;
    this.settings = parent?.settings ?? options;
    this.ownDeadline = deadlineOf(options);
  }

  get ended(): boolean {
    return this.hasEnded || this.parent?.ended === true;
  }

  /** When the first `timeoutMs` that applies runs out, by `performance.now()`. */
  get deadline(): number | undefined {
    let first = Math.min(this.ownDeadline ?? Infinity, this.parent?.deadline ?? Infinity);
    for (const { deadline = Infinity } of this.joined) first = Math.min(first, deadline);
    return first === Infinity ? undefined : first;
  }

  get isDoomed(): boolean {
    return this.doom !== undefined;
  }

  get rollbackError(): TransactionRolledBackError | undefined {
    return this.doom?.error;
  }

  /** Call it before the driver is told to commit or roll back, so that no work slips in between. */
  end(): void {
    this.hasEnded = true;
  }

  doomQuietly(): void {
    this.doom ??= {};
  }

  doomBecause(reason: string, options?: ErrorOptions): void {
    this.doom ??= { error: this.rolledBack(reason, options) };
  }

  rolledBack(reason: string, options?: ErrorOptions): TransactionRolledBackError {
    return new TransactionRolledBackError(
      `The ${this.kind} of ${this.label} was rolled back, because ${reason}.`,
      options,
    );
  }

  outlivedBy(who: string): TransactionStateError {
    return new TransactionStateError(
      `${who} has outlived the ${this.kind} of ${this.label}, in which it began. Await it there, or give it propagation "requiresNew".`,
    );
  }

  /** Call the result when the database has undone what happened from now on: those events then count as failed. */
  mark(): () => void {
    const { beforeCompletion, beforeCommit, afterCompletion } = this;
    const [observers, steps, callbacks] = [beforeCompletion.length, beforeCommit.length, afterCompletion.length];
    return () => {
      beforeCompletion.splice(observers);
      beforeCommit.splice(steps);
      for (const callback of afterCompletion.splice(callbacks)) afterCompletion.push(() => callback(false));
    };
  }

  /** What waited for a savepoint goes on waiting for the transaction, whose outcome is not known yet. */
  handOver(parent: Transaction, isKept: boolean): void {
    const undo = parent.mark();
    for (const observer of this.beforeCompletion) parent.beforeCompletion.push(observer);
    for (const step of this.beforeCommit) parent.beforeCommit.push(step);
    for (const callback of this.afterCompletion) parent.afterCompletion.push(callback);
    if (!isKept) undo();
  }

  private get kind(): string {
    return this.parent ? 'savepoint' : 'transaction';
  }
}

export function deadlineOf({ timeoutMs }: TransactionOptions): number | undefined {
  return timeoutMs === undefined ? undefined : performance.now() + timeoutMs;
}

/** Rejects with the result of `timedOut` unless `work` settles in time. The work itself cannot be stopped. */
export async function within<R>(timeoutMs: number, work: () => Promise<R>, timedOut: () => Error): Promise<R> {
  const deadline = performance.now() + timeoutMs;
  let timer: NodeJS.Timeout | undefined;
  const expired = new Promise<'expired'>((resolve) => (timer = setTimeout(resolve, timeoutMs, 'expired')));
  const settled = work().then(
    (value): Settlement<R> => ({ value }),
    (error: unknown): Settlement<R> => ({ error }),
  );
  const outcome = await Promise.race([settled, expired]);
  clearTimeout(timer);
  // Work that keeps the thread busy keeps the timer from firing too.
  if (outcome === 'expired' || performance.now() > deadline) throw timedOut();
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
