import { types } from 'node:util';

/** A result that is at hand unless something on the way was asynchronous. Synchronous work stays synchronous. */
export type Eventually<T> = T | Promise<T>;

/** Other thenables, such as query builders, are values: calling their `then` would start them. */
export function isPromise(value: unknown): value is Promise<unknown> {
  // `instanceof` alone misses a promise from another realm, such as one from Node's own modules under jest.
  return typeof value === 'object' && value !== null && types.isPromise(value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Nest awaits what a factory returns, so there any thenable counts as a promise. */
export function awaitedLikeNest(result: unknown): Eventually<unknown> {
  return isThenable(result) ? Promise.resolve(result) : result;
}

/** For a callback's result that the caller promises to wait for. */
export function settled(result: unknown): Eventually<void> {
  return isThenable(result) ? Promise.resolve(result).then(() => undefined) : undefined;
}

/** Waits for a promise, and boxes the result so that a thenable one is not taken for a further promise. */
export function boxed(result: unknown): Eventually<{ result: unknown }> {
  return isPromise(result) ? result.then((value) => ({ result: value })) : { result };
}

export function andThen<T, R>(value: Eventually<T>, next: (value: T) => Eventually<R>): Eventually<R> {
  return isPromise(value) ? value.then(next) : next(value);
}

/** Runs `step` on each item, waiting for one before starting the next. */
export function inOrder<T>(
  items: readonly T[],
  step: (item: T, index: number) => Eventually<void>,
  from = 0,
): Eventually<void> {
  for (let index = from; index < items.length; index++) {
    const pending = step(items[index] as T, index);
    if (pending !== undefined) return pending.then(() => inOrder(items, step, index + 1));
  }
  return undefined;
}

export function attempt<T>(work: () => Eventually<T>, recover: (error: unknown) => Eventually<T>): Eventually<T> {
  let result: Eventually<T>;
  try {
    result = work();
  } catch (error) {
    return recover(error);
  }
  return isPromise(result) ? result.catch(recover) : result;
}

/** `try` and `finally`. A synchronous error is rethrown at once, even if `cleanUp` is still under way. */
export function always<T>(work: () => Eventually<T>, cleanUp: () => Eventually<void>): Eventually<T> {
  let result: Eventually<T>;
  try {
    result = work();
  } catch (error) {
    void cleanUp();
    throw error;
  }
  return isPromise(result) ? result.finally(cleanUp) : andThen(cleanUp(), () => result);
}

/** Whether `work` resolves in time. It rejects if `work` does so in time; a later rejection is ignored. */
export async function settlesWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, milliseconds, false)));
  try {
    return await Promise.race([work.then(() => true), late]);
  } finally {
    clearTimeout(timer);
  }
}
