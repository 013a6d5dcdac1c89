import { isObservable } from 'rxjs';
import { isPromise, isThenable } from './promises.js';

/**
 * What a method can return. A `value` is finished and a `promise` is under way. The others are lazy: work that happens
 * when the caller consumes them, which may be never, or more than once.
 */
export type ResultKind = 'value' | 'promise' | 'observable' | 'generator' | 'asyncIterable' | 'thenable';

/** Starts nothing. A Node or web stream counts as a value: it has a life of its own, and many ways to be read. */
export function kindOfResult(result: unknown): ResultKind {
  if ((typeof result !== 'object' && typeof result !== 'function') || result === null) return 'value';
  // A subclass with a `then` of its own, as in some HTTP clients, starts its work there.
  if (isPromise(result))
    return result.then === Promise.prototype.then || result.constructor.name === 'Promise' ? 'promise' : 'thenable';
  try {
    if (isObservable(result)) return 'observable';
    if (isThenable(result)) return 'thenable';
    const members = result as Record<symbol, unknown>;
    if (typeof members[Symbol.asyncIterator] === 'function')
      return 'getReader' in members || 'readableFlowing' in members ? 'value' : 'asyncIterable';
    const tag = members[Symbol.toStringTag];
    return tag === 'Generator' || tag === 'Iterator Helper' ? 'generator' : 'value';
  } catch {
    // Some proxies throw at any name that they do not know.
    return 'value';
  }
}

export const isLazy = (kind: ResultKind): boolean => kind !== 'value' && kind !== 'promise';
