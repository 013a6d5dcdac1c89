import { inspect } from 'node:util';
import type { InjectionToken, Type } from '@nestjs/common';
import { isPlainObject } from '../annotations/members.js';

/** The options of `@Transactional()`. */
export interface TransactionOptions {
  /**
   * How the call relates to a transaction that is under way. By default it joins it, or begins one.
   * `nested` is a savepoint inside a transaction, and `required` outside one.
   */
  propagation?: 'required' | 'requiresNew' | 'nested' | 'mandatory' | 'supports' | 'notSupported' | 'never';
  /** A call that joins a transaction of a weaker level is refused. */
  isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';
  /** Errors of these classes reach the caller, and the transaction commits all the same. */
  dontRollbackOn?: readonly Type[];
  /** The database refuses writes in a transaction that this call begins. */
  readOnly?: boolean;
  /** A call that runs longer fails, and its transaction or savepoint is rolled back. Each attempt has this long. */
  timeoutMs?: number;
  /** Further attempts after a serialization failure or a deadlock. Only the call that began the transaction retries. */
  retries?: number;
  /** The `name` of a database module, or the `@Named()` name of a driver. */
  database?: string;
}

/** The options of a database module's `forRoot()`. */
export interface CdiDatabaseOptions {
  /** The token of the application's own client, in any module. It needs no export. */
  client?: InjectionToken;
  /** What `@Transactional({ database })` calls it. Absent for the default database. */
  name?: string;
}

const OPTIONS = ['propagation', 'isolation', 'dontRollbackOn', 'readOnly', 'timeoutMs', 'retries', 'database'];
/** A timer cannot wait longer. */
const MOST_MILLISECONDS = 2 ** 31 - 1000;
const PROPAGATIONS = ['required', 'requiresNew', 'nested', 'mandatory', 'supports', 'notSupported', 'never'];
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
  const { propagation, isolation, dontRollbackOn = [], readOnly, timeoutMs, retries, database } = given;
  requireOneOf('propagation', propagation, PROPAGATIONS);
  requireOneOf('isolation', isolation, WEAKEST_FIRST);
  if (!Array.isArray(dontRollbackOn) || dontRollbackOn.some((type) => typeof type !== 'function')) {
    throw new TypeError(
      '@Transactional() takes an array of classes as dontRollbackOn. If one is undefined, look for a circular import.',
    );
  }
  requireThat('readOnly', readOnly, typeof readOnly === 'boolean', 'true or false');
  requireThat(
    'timeoutMs',
    timeoutMs,
    isWhole(timeoutMs, 1, MOST_MILLISECONDS),
    'a whole number of milliseconds, from 1 to 24 days',
  );
  requireThat('retries', retries, isWhole(retries, 0, Infinity), 'a whole number from 0 up');
  requireThat('database', database, typeof database === 'string' && database !== '', 'a name');
  if (propagation === 'notSupported' || propagation === 'never') {
    refuseAny({ isolation, readOnly, timeoutMs, retries }, `with propagation "${propagation}" has no transaction`);
  } else if (propagation === 'mandatory' || propagation === 'supports') {
    refuseAny({ readOnly, retries }, `with propagation "${propagation}" never begins a transaction`);
  }
  return Object.freeze(Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)));
}

function requireOneOf(what: string, value: unknown, known: readonly string[]): void {
  if (value === undefined || known.includes(value as string)) return;
  throw new TypeError(`@Transactional() knows no ${what} ${inspect(value)}. Use one of: ${known.join(', ')}.`);
}

function isWhole(value: unknown, least: number, most: number): boolean {
  return Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
}

function requireThat(option: string, value: unknown, isValid: boolean, expected: string): void {
  if (value === undefined || isValid) return;
  throw new TypeError(`@Transactional() takes ${expected} as ${option}, but got ${inspect(value)}.`);
}

function refuseAny(options: Record<string, unknown>, reason: string): void {
  const useless = Object.keys(options).find((option) => Boolean(options[option]));
  if (useless) throw new TypeError(`@Transactional() ${reason}. Remove its ${useless}.`);
}
