import { types } from 'node:util';
import type { Method } from '../deployment/classes/methods.js';
import { isPromise } from '../helpers/promises.js';

/** Only the source tells in advance, and looking at every result would cost every asynchronous call a promise. */
export function promisesThis(method: Method | undefined): boolean {
  return (
    types.isAsyncFunction(method) && /\breturn\s+this\b(?!\s*[.[?])/.test(Function.prototype.toString.call(method))
  );
}

/** The real instance would let its holder past the class's interceptors and the decorators. */
export function promisingReference(result: unknown, instance: unknown, reference: unknown): unknown {
  return isPromise(result) ? result.then((value) => (value === instance ? reference : value)) : result;
}
