import { inspect } from 'node:util';
import type { Type } from '@nestjs/common';
import { isPlainObject } from '../annotations/members.js';

export interface TransactionOptions {
  /** How the call relates to a transaction that is under way. By default it joins it, or begins one. */
  propagation?: 'required' | 'requiresNew' | 'mandatory' | 'supports' | 'notSupported' | 'never';
  /** A call that joins a transaction of a weaker level is refused. */
  isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';
  /** Errors of these classes reach the caller, and the transaction commits all the same. */
  dontRollbackOn?: readonly Type[];
}

const OPTIONS = ['propagation', 'isolation', 'dontRollbackOn'];
const PROPAGATIONS = ['required', 'requiresNew', 'mandatory', 'supports', 'notSupported', 'never'];
const WEAKEST_FIRST = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** No common database defaults to less than `read committed`. */
export function isAtLeast(actual: string | undefined, wanted: string): boolean {
  return WEAKEST_FIRST.indexOf(actual ?? 'read committed') >= WEAKEST_FIRST.indexOf(wanted);
}

export function keepsChanges(error: unknown, { dontRollbackOn = [] }: TransactionOptions): boolean {
  return dontRollbackOn.some((type) => error instanceof type);
}

/** Checks the arguments of `@Transactional()`. Drivers rely on it when they write `isolation` into SQL. */
export function readOptions(args: unknown[]): TransactionOptions {
  const [given = {}] = args;
  if (args.length > 1 || !isPlainObject(given)) {
    throw new TypeError(
      '@Transactional was used without being called, or was given something other than its options. Write @Transactional().',
    );
  }
  for (const key of Object.keys(given)) requireOneOf('option', key, OPTIONS);
  const { propagation, isolation, dontRollbackOn = [] } = given;
  requireOneOf('propagation', propagation, PROPAGATIONS);
  requireOneOf('isolation', isolation, WEAKEST_FIRST);
  if (!Array.isArray(dontRollbackOn) || dontRollbackOn.some((type) => typeof type !== 'function')) {
    throw new TypeError(
      '@Transactional() takes an array of classes as dontRollbackOn. If one is undefined, look for a circular import.',
    );
  }
  if (isolation !== undefined && (propagation === 'notSupported' || propagation === 'never')) {
    throw new TypeError(`@Transactional() with propagation "${propagation}" has no transaction. Remove its isolation.`);
  }
  return Object.freeze(Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)));
}

function requireOneOf(what: string, value: unknown, known: readonly string[]): void {
  if (value === undefined || known.includes(value as string)) return;
  throw new TypeError(`@Transactional() knows no ${what} ${inspect(value)}. Use one of: ${known.join(', ')}.`);
}
