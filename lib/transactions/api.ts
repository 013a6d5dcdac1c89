import { builtIn } from '../annotations/built-in.js';
import type { AnnotationType } from '../annotations/types.js';
import { readOptions, type TransactionOptions } from './options.js';

/** Runs a method in a transaction, once beans.xml enables `TransactionInterceptor`. */
export const Transactional: AnnotationType<TransactionOptions> = builtIn(
  { kind: 'binding', name: 'Transactional', inherited: true, nonbinding: true, needsAsynchronousWork: true },
  readOptions,
);

/** The application provides one bean of this type: commit when `work` resolves, roll back when it rejects. */
export abstract class TransactionDriver<Tx = unknown> {
  /**
   * Resolves with the result of `work`, and only if the commit really happened. To retry, call `work` again.
   * `nested` is set when the caller has suspended another transaction, which still holds its connection.
   */
  abstract run<R>(work: (tx: Tx) => Promise<R>, options: { isolation?: string; nested?: boolean }): Promise<R>;
  /** For a library that keeps a current transaction of its own: runs `work` outside that one. */
  suspend?<R>(work: () => Promise<R>): Promise<R>;
}

/** The transaction that the calling code runs in. */
export abstract class Transactions<Tx = unknown> {
  /** What the driver passed to `work`. Undefined outside a transaction; throws in work that has outlived one. */
  abstract readonly current: Tx | undefined;
  /** Runs `work` in the transaction under way, or in a new one. */
  abstract run<R>(work: (tx: Tx) => Promise<R>): Promise<R>;
  /** Dooms the transaction. Unless the method that began it asks this, its caller gets an error. */
  abstract setRollbackOnly(): void;
}

/** A transaction was needed and missing, forbidden and present, or had ended under the work that used it. */
export class TransactionStateError extends Error {
  override readonly name = 'TransactionStateError';
}

/** The work succeeded, but something inside had doomed the transaction. `cause` is the failure that did. */
export class TransactionRolledBackError extends Error {
  override readonly name = 'TransactionRolledBackError';
}
