export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/**
 * What JSON cannot say is written `{ "@cdi": kind, "value": ... }`. Stored data outlives the release that wrote it:
 * kinds may be added, but none may ever change its meaning.
 */
export const TAG = '@cdi';

export type Kind =
  | 'undefined'
  | 'number'
  | 'bigint'
  | 'date'
  | 'buffer'
  | 'bytes'
  | 'map'
  | 'set'
  | 'object'
  | 'dictionary'
  | 'instance';

/** Far beyond real state, and far below what overflows the stack here or in `JSON.stringify`. Never lower it. */
export const MOST_LEVELS = 100;

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

export function fieldPath(path: string, key: string): string {
  return IDENTIFIER.test(key) ? `${path}.${key}` : `${path}[${JSON.stringify(key)}]`;
}

/** A value that would not come back from storage as it went in. */
export class UnstorableValueError extends Error {
  override readonly name = 'UnstorableValueError';

  constructor(
    /** The field concerned, such as `Cart.items[2].price`. */
    readonly path: string,
    reason: string,
    fix: string,
  ) {
    super(`${path} cannot be stored: ${reason}. ${fix}`);
  }
}

/** Stored data that is damaged, or that names a class or a kind of value that this application lacks. */
export class UnreadableValueError extends Error {
  override readonly name = 'UnreadableValueError';

  constructor(
    /** The field concerned, such as `Cart.items[2].price`. */
    readonly path: string,
    reason: string,
  ) {
    super(`The stored ${path} cannot be read: ${reason}.`);
  }
}
