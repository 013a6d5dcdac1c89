import { Observable } from 'rxjs';
import { andThen, isThenable, type Eventually } from './promises.js';
import { isLazy, kindOfResult } from './result-kinds.js';

/** Accompanies one run of a result: one subscription, iteration or `await`. */
export interface Follower {
  /** Wraps each piece of lazy work: subscribing and unsubscribing, a step of an iterator, starting a query. */
  around?<T>(step: () => T): T;
  /** Wraps the passing on of what an Observable emits, its error and its completion. */
  aroundEmission?(emit: () => void): void;
  /** The value, or each one that is emitted or yielded. */
  onValue?(value: unknown): void;
  onError?(error: unknown): void;
  /** Called once and last, however the run ends. A consumer that is waiting for a promise waits for this too. */
  onEnd?(): Eventually<void>;
}

type Members = Record<string | symbol, unknown>;
type Method = (...args: unknown[]) => unknown;
type Substitute = (key: string | symbol, run: Method) => Method | undefined;

const ITERATOR_STEPS: readonly (string | symbol)[] = ['next', 'return', 'throw'];
/** What query builders and cursors call the methods that run them, beside `then` and iteration. */
const RUNNERS: ReadonlySet<string | symbol> = new Set([
  ...['exec', 'execute', 'requestTransaction', 'asCallback'],
  ...['toArray', 'forEach', 'stream', 'pipe', 'close'],
]);

/**
 * Returns what to hand out in place of `result`: the same kind, with the same methods, and not started.
 * `begin` is called at once for a value or a promise. For a lazy result it is called by the consumer, before each run.
 */
export function follow<T>(result: T, begin: () => Follower, kind = kindOfResult(result)): T {
  switch (kind) {
    case 'value':
      return succeed(begin(), result, false) as T;
    case 'promise':
      return withExtrasOf(result as object, followPromise(result as Promise<unknown>, begin())) as T;
    case 'observable':
      return followObservable(result as Observable<unknown>, begin) as T;
    default:
      return followObject(result as Members, begin) as T;
  }
}

/** Reports a failure as the end of a run, and throws it. */
export function fail(follower: Follower, error: unknown): never {
  try {
    follower.onError?.(error);
    throw error;
  } finally {
    void follower.onEnd?.();
  }
}

function succeed(follower: Follower, value: unknown, canWait: boolean): unknown {
  try {
    follower.onValue?.(value);
  } catch (error) {
    void follower.onEnd?.();
    throw error;
  }
  const ended = follower.onEnd?.();
  return canWait ? andThen(ended, () => value) : value;
}

function failLater(follower: Follower, error: unknown): Eventually<never> {
  let thrown = error;
  try {
    follower.onError?.(error);
  } catch (replacement) {
    thrown = replacement;
  }
  return andThen(follower.onEnd?.(), () => {
    throw thrown;
  });
}

function followPromise(promise: Promise<unknown>, follower: Follower): Promise<unknown> {
  return promise.then(
    (value) => succeed(follower, value, true),
    (error: unknown) => failLater(follower, error),
  );
}

/** Some libraries add methods to a promise, such as `cancel()` or `json()`. */
function withExtrasOf(original: object, derived: Promise<unknown>): Promise<unknown> {
  for (const key of Object.getOwnPropertyNames(original)) {
    if (key in derived) continue;
    const get = () => {
      const value = (original as Members)[key];
      if (typeof value !== 'function') return value;
      // The caller may await what the method returns instead, and would then leave a rejection here unhandled.
      derived.catch(() => undefined);
      return (value as Method).bind(original);
    };
    void Object.defineProperty(derived, key, { get, configurable: true });
  }
  return derived;
}

function inside<T>(follower: Follower, step: () => T): T {
  return follower.around ? follower.around(step) : step();
}

function followObservable(source: Observable<unknown>, begin: () => Follower): unknown {
  const followed = new Observable((subscriber) => {
    const follower = begin();
    const emit = (pass: () => void): void => (follower.aroundEmission ? follower.aroundEmission(pass) : pass());
    const heard = (hear: () => void, pass: () => void): void => {
      try {
        hear();
      } catch (error) {
        emit(() => subscriber.error(error));
        return;
      }
      emit(pass);
    };
    // Taking the subscription before the source emits lets `take(1)` stop a source that emits synchronously.
    const relay = new Observable((inner) => {
      subscriber.add(() => {
        try {
          inside(follower, () => inner.unsubscribe());
        } finally {
          void follower.onEnd?.();
        }
      });
      return source.subscribe(inner);
    });
    inside(follower, () =>
      relay.subscribe({
        next: (value) =>
          heard(
            () => follower.onValue?.(value),
            () => subscriber.next(value),
          ),
        error: (error: unknown) =>
          heard(
            () => follower.onError?.(error),
            () => subscriber.error(error),
          ),
        complete: () => emit(() => subscriber.complete()),
      }),
    );
  });
  if (Object.getPrototypeOf(source) === Observable.prototype) return followed;
  // A Subject keeps `next()` and `getValue()`.
  const reading = followed as unknown as Record<string | symbol, Method>;
  return withMethods(source as unknown as Members, (key) =>
    key === 'asObservable' ? () => followed : reading[key]?.bind(followed),
  );
}

/** A query, a cursor or a generator. One object can be several of them. */
function followObject(source: Members, begin: () => Follower): unknown {
  const isQuery = isThenable(source);
  const step = steps(begin);
  const awaited = (): Promise<unknown> => {
    const follower = begin();
    const run = new Promise((resolve, reject) => {
      inside(follower, () => (source as unknown as PromiseLike<unknown>).then(resolve, reject));
    });
    return followPromise(run, follower);
  };
  const followed: Members = withMethods(source, (key, run) => {
    if (isQuery && (key === 'then' || key === 'catch' || key === 'finally'))
      return (...args) => (awaited()[key] as Method)(...args);
    if (ITERATOR_STEPS.includes(key)) return (...args) => step(() => run(...args));
    // What the language gives every generator, such as `map()`, reads it through `next()`.
    if (isBuiltInIterator(source)) return (...args) => Reflect.apply(source[key] as Method, followed, args);
    if (key === Symbol.asyncIterator) return () => iterate(run, source, followed, begin);
    if (RUNNERS.has(key)) return (...args) => runWith(begin(), () => run(...args));
    return (...args) => {
      const result = run(...args);
      if (result === source) return followed;
      // A copy or a refinement is the same work. So is a promise that a query gives.
      const kind = kindOfResult(result);
      return isLazy(kind) || (isQuery && kind === 'promise') ? follow(result, begin) : result;
    };
  });
  return followed;
}

function isBuiltInIterator(source: Members): boolean {
  const tag = source[Symbol.toStringTag];
  return tag === 'Generator' || tag === 'AsyncGenerator' || tag === 'Iterator Helper';
}

/** Getting the iterator may be what starts the work, so the run begins before that. */
function iterate(open: Method, source: Members, followed: Members, begin: () => Follower): unknown {
  if (typeof source.next === 'function') {
    const iterator = open();
    return iterator === source ? followed : followObject(iterator as Members, begin);
  }
  const follower = begin();
  const iterator = attempted(follower, open) as Record<string, Method | undefined>;
  const step = steps(() => follower);
  const stepping = (key: string, absent: Method) => (value: unknown) =>
    step(() => Reflect.apply(iterator[key] ?? absent, iterator, [value]));
  // An iterator need not have `return()`, but only that tells of a loop that was left early.
  return {
    next: stepping('next', () => undefined),
    return: stepping('return', (value) => Promise.resolve({ done: true, value })),
    throw: stepping('throw', (error) => Promise.reject(error as Error)),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

function attempted(follower: Follower, work: () => unknown): unknown {
  try {
    return inside(follower, work);
  } catch (error) {
    return fail(follower, error);
  }
}

function runWith(follower: Follower, work: () => unknown): unknown {
  const result = attempted(follower, work);
  let unused: Follower | undefined = follower;
  return follow(result, () => {
    const first = unused ?? {};
    unused = undefined;
    return first;
  });
}

/** Takes the steps of one iterator. Its run begins with the first, and ends with the one that is done or fails. */
function steps(begin: () => Follower): (step: () => unknown) => unknown {
  let follower: Follower | undefined;
  let isEnded = false;
  const ending = (): Follower => {
    const last = isEnded ? undefined : follower;
    isEnded = true;
    return last ?? {};
  };
  const hear = (taken: unknown): Eventually<void> => {
    // A database's cursor has a `next()` that gives the row itself.
    if (isEnded || typeof taken !== 'object' || taken === null || !('done' in taken || 'value' in taken)) return;
    const { done, value } = taken as IteratorResult<unknown, unknown>;
    if (done) return ending().onEnd?.();
    try {
      follower?.onValue?.(value);
    } catch (error) {
      void ending().onEnd?.();
      throw error;
    }
  };
  return (step) => {
    if (isEnded) return step();
    follower ??= begin();
    let taken: unknown;
    try {
      taken = inside(follower, step);
    } catch (error) {
      return fail(ending(), error);
    }
    if (isThenable(taken)) {
      return Promise.resolve(taken).then(
        (settled) => andThen(hear(settled), () => settled),
        (error: unknown) => failLater(ending(), error),
      );
    }
    void hear(taken);
    return taken;
  };
}

/** The same object, except for the methods that have a substitute. All others run on `source`, for its `#private` members. */
function withMethods(source: Members, substitute: Substitute): Members {
  // A proxy may not misreport the properties of a frozen target.
  return new Proxy(Object.isExtensible(source) ? source : (Object.create(source) as Members), {
    get(_, key) {
      const value = source[key];
      if (typeof value !== 'function' || key === 'constructor') return value;
      const run: Method = (...args) => Reflect.apply(value, source, args);
      // A proxy of the function keeps its properties.
      return new Proxy(value, { apply: (_, __, args: unknown[]) => (substitute(key, run) ?? run)(...args) });
    },
    set: (_, key, value) => Reflect.set(source, key, value),
  });
}
