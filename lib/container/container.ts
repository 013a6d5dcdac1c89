import type { Contexts, RequestContext } from '../contexts/contexts.js';
import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import type { Deployment } from '../deployment/deploy.js';
import type { Bean, Point } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';
import type { EventMetadata } from '../events/event.js';
import { logFailure } from '../helpers/log.js';
import { isPromise, type Eventually } from '../helpers/promises.js';
import type { InjectionRequest } from './injection-point.js';
import type { Creations } from './start-up-monitor.js';

/** What the runtime needs of Nest. */
export interface Host {
  /** The instance of a singleton, or the one for the given request, if Nest has built it. */
  peek(bean: Bean, context?: RequestContext): { readonly value: unknown } | undefined;
  /** Has Nest build it: a singleton, or an instance for the given request. */
  load(bean: Bean, context?: RequestContext): Promise<{ readonly value: unknown }>;
  /** Throws the errors among findings that were made after start-up, and logs the warnings. */
  enforce(findings: readonly Finding[]): void;
}

/** The circumstances in which an object is asked for. */
export interface Order {
  /** Owns the object if it is a dependent one. */
  readonly owner: Lifetime;
  /** Owns what is passed to `@TransientReference()` parameters, and ends once the object is built. */
  readonly building?: Lifetime | undefined;
  /** The dependencies that Nest has supplied. */
  readonly supplied?: ReadonlyMap<Bean, unknown> | undefined;
  readonly site?: InjectionRequest | undefined;
  readonly delegate?: object;
  readonly metadata?: EventMetadata;
}

/** How the parts of the runtime reach each other, since building an object and obtaining its dependencies recurse. */
export interface Supply {
  readonly deployment: Deployment;
  readonly host: Host;
  readonly contexts: Contexts;
  readonly creations: Creations;
  /** Owns the singletons. */
  readonly lifetime: Lifetime;
  /** Nest is creating instances. */
  readonly isStarting: boolean;
  readonly isClosed: boolean;
  /** What a point that resolved to the bean gets. */
  obtain(bean: Bean, order: Order): Eventually<ManagedInstance>;
  /** Like `obtain`, and also builds the current instance behind a scoped reference. */
  obtainReady(bean: Bean, order: Order): Eventually<ManagedInstance>;
  valuesFor(points: readonly Point[], order: Order): Eventually<unknown[]>;
}

export function hold(value: unknown): ManagedInstance {
  return { value, instance: value, target: undefined, lifetime: undefined };
}

/** For a caller that cannot wait. */
export function now<T>(result: Eventually<T>, { label }: Bean): T {
  if (!isPromise(result)) return result;
  result.catch((error: unknown) => logFailure(`Building ${label} failed`, error));
  throw new Error(
    `${label} is not built yet: its creation is asynchronous, or start-up has not reached it. Get it first with await instance.resolve(), on an Instance from @Lookup() or BeanManager.`,
  );
}

/** Lays out a method's arguments by the positions of its points. */
export function argumentsFrom(points: readonly Point[], values: readonly unknown[]): unknown[] {
  const args: unknown[] = [];
  points.forEach(({ position }, index) => {
    if (typeof position === 'number') args[position] = values[index];
  });
  return args;
}
