import type { Type } from '@nestjs/common';
import { builtIn } from '../annotations/built-in.js';
import type { AnnotationType } from '../annotations/types.js';

export interface TransactionOptions {
  /** How the call relates to a transaction that is under way. By default it joins it, or begins one. */
  propagation?: 'required' | 'requiresNew' | 'mandatory' | 'supports' | 'notSupported' | 'never';
  isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';
  /** Errors of these classes reach the caller, and the transaction commits all the same. */
  dontRollbackOn?: readonly Type[];
}

/** Runs a method in a transaction, once beans.xml enables `TransactionInterceptor`. */
export const Transactional: AnnotationType<TransactionOptions> = builtIn({
  kind: 'binding',
  name: 'Transactional',
  inherited: true,
  nonbinding: true,
});

/** The application provides one bean of this type: commit when `work` resolves, roll back when it rejects. */
export abstract class TransactionDriver<Tx = unknown> {
  abstract run<R>(work: (tx: Tx) => Promise<R>, options: { isolation?: string }): Promise<R>;
}

/** The transaction that the calling code runs in. */
export abstract class Transactions<Tx = unknown> {
  /** What the driver passed to `work`. Undefined outside a transaction; throws in work that has outlived one. */
  abstract readonly current: Tx | undefined;
  /** Runs `work` in the transaction under way, or in a new one. */
  abstract run<R>(work: (tx: Tx) => Promise<R>): Promise<R>;
  abstract setRollbackOnly(): void;
}
