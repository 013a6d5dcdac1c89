import { remember } from '../../helpers/collections.js';
import { processWide } from '../../helpers/process-wide.js';
import type { Database } from '../../transactions/database.js';
import type { Session } from './session.js';

/** A database module's driver, as its client needs to know it. */
export interface Route<Raw> {
  readonly database: Database;
  /** The transaction of the calling code. Throws in work that has outlived it. */
  session(): Session<Raw> | undefined;
}

/** Tells a patched client which transaction its caller is in. Several applications may share one client. */
export class Router<Raw = unknown> {
  routes: readonly Route<Raw>[] = [];

  add(route: Route<Raw>): void {
    this.routes = [...this.routes.filter(({ database }) => !database.isRetired), route];
  }

  /** For a caller that is about to use the database. Undefined means that it gets the plain client. */
  session(): Session<Raw> | undefined {
    const session = this.peek();
    if (!session) for (const { database } of this.routes) database.expectPlainQuery();
    return session;
  }

  peek(): Session<Raw> | undefined {
    let innermost: Session<Raw> | undefined;
    for (const route of this.routes) {
      const session = route.session();
      if (session && session.serial > (innermost?.serial ?? 0)) innermost = session;
    }
    return innermost;
  }

  /** A pool calls back from the socket of whoever opened the connection, and so as that caller's work. */
  bind<A extends unknown[]>(callback: (...args: A) => unknown): (...args: A) => unknown {
    return this.routes.reduce((bound, { database }) => database.bind(bound), callback);
  }
}

const patched = processWide('patched-clients', () => new WeakMap<object, unknown>());

/** Patches an object once, however many applications use it. Later calls give the first one's result. */
export function patchOnce<T>(target: object, patch: () => T): T {
  return remember(patched, target, patch) as T;
}

/** What `patchOnce` gave for the object. A method that was patched on a prototype finds its client by this. */
export function patchOf<T>(target: unknown): T | undefined {
  return patched.get(target as object) as T | undefined;
}

export type Method = (...args: unknown[]) => unknown;

/** Replaces a method on the object itself, and gives the former one. */
export function replaceMethod<Self extends object>(
  target: Self,
  key: string,
  replacement: (self: Self, args: unknown[], original: Method) => unknown,
): Method {
  const own = Object.getOwnPropertyDescriptor(target, key);
  const original = Reflect.get(target, key) as Method;
  const value = function (this: Self | undefined, ...args: unknown[]) {
    return replacement(this ?? target, args, original);
  };
  Object.defineProperty(target, key, { value, configurable: true, writable: true, enumerable: own?.enumerable });
  return original;
}

/** For a method that returns a promise: a refusal is its rejection, which is where callers look for failures. */
export function rejecting(call: () => unknown): unknown {
  try {
    return call();
  } catch (error) {
    return Promise.reject(error as Error);
  }
}
