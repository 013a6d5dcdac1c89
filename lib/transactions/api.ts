import { builtIn } from '../annotations/annotation.js';
import type { AnnotationType } from '../annotations/types.js';
import { readOptions, type TransactionOptions } from './options.js';

/**
 * Runs an asynchronous method in a transaction, which commits if it returns and rolls back if it throws. A call
 * inside a transaction joins that one. On a class, it applies to every method. It needs a database module, such as
 * `CdiTypeOrmModule`, or a `TransactionDriver`, and beans.xml must enable `TransactionInterceptor`.
 *
 * Example: `@Transactional({ isolation: 'serializable', retries: 3 }) async transfer(amount: number) { ... }`
 */
export const Transactional: AnnotationType<TransactionOptions> = builtIn(
  { kind: 'binding', name: 'Transactional', inherited: true, nonbinding: true, needsAsynchronousWork: true },
  readOptions,
);

/** What a driver is asked for. Each is one of a few known values, so it is safe to write into SQL. */
export interface DriverOptions {
  /** The level in lower case, such as `repeatable read`. If absent, the database's own default. */
  isolation?: string;
  /** The caller has suspended another transaction, which still holds its connection. */
  nested?: boolean;
  /** Only for a driver with `supportsReadOnly`. */
  readOnly?: boolean;
  /** The library itself rejects `work` at this time. A driver can use it to cancel a statement that is running. */
  timeoutMs?: number;
}

/**
 * Runs the transactions of one database: commit when `work` resolves, roll back when it rejects.
 * A database module provides one. One that has `@Named()` serves `@Transactional({ database })` of that name.
 */
export abstract class TransactionDriver<Tx = unknown> {
  /** Resolves with the result of `work`, and only if the commit really happened. To retry, call `work` again. */
  abstract run<R>(work: (tx: Tx) => Promise<R>, options: DriverOptions): Promise<R>;
  /** For a library that keeps a current transaction of its own: runs `work` outside that one. */
  suspend?<R>(work: () => Promise<R>): Promise<R>;
  /** For propagation `nested`: like `run`, with a savepoint in `tx` in place of a transaction. */
  savepoint?<R>(tx: Tx, work: (tx: Tx) => Promise<R>): Promise<R>;
  /** For `retries`: whether the error is a serialization failure or a deadlock, which a new attempt may not meet. */
  isRetryable?(error: unknown): boolean;
  /** For `readOnly`: whether `run` honours `options.readOnly`. */
  supportsReadOnly?(): boolean;
}

/**
 * The transaction that the calling code runs in, on the default database. It can be injected anywhere.
 *
 * @example
 * await this.transactions.run(() => this.orders.save(order));
 */
export abstract class Transactions<Tx = unknown> {
  /** What the driver passed to `work`. Undefined outside a transaction; throws in work that has outlived one. */
  abstract readonly current: Tx | undefined;
  /** Runs `work` in the transaction under way, or in a new one. */
  abstract run<R>(work: (tx: Tx) => Promise<R>): Promise<R>;
  /** Dooms the transaction, or the savepoint. Unless the method that began it asks this, its caller gets an error. */
  abstract setRollbackOnly(): void;
  /**
   * The same for a named database. Throws if there is none of that name.
   *
   * @example
   * await transactions.of('audit').run(() => auditLog.append(entry));
   */
  of<Other = Tx>(database: string): Transactions<Other> {
    throw new TransactionStateError(`${this.constructor.name} does not implement of(), so it has no "${database}".`);
  }
}

/** A transaction was needed and missing, forbidden and present, or had ended under the work that used it. */
export class TransactionStateError extends Error {
  override readonly name = 'TransactionStateError';
}

/** The work succeeded, but something inside had doomed the transaction. `cause` is the failure that did. */
export class TransactionRolledBackError extends Error {
  override readonly name = 'TransactionRolledBackError';
}
