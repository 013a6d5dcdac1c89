import type { Contexts, RequestContext } from '../contexts/contexts.js';
import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import type { Deployment } from '../deployment/deploy.js';
import type { InjectionRequest } from '../deployment/described-point.js';
import type { Bean, Point } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';
import { logFailure } from '../helpers/log.js';
import { isPromise, type Eventually } from '../helpers/promises.js';
import type { StartUpMonitor } from './start-up-monitor.js';

/** What the container needs of Nest. */
export interface NestBridge {
  /** The instance of a singleton, or the one for the given request, if Nest has built it. */
  peek(bean: Bean, context?: RequestContext): { readonly value: unknown } | undefined;
  /** Has Nest build it: a singleton, or an instance for the given request. */
  load(bean: Bean, context?: RequestContext): Promise<{ readonly value: unknown }>;
  /** Throws the errors among findings that were made after start-up, and logs the warnings. */
  enforce(findings: readonly Finding[]): void;
}

/** Who asks for an object, and what is at hand for building it. */
export interface CreationalContext {
  /** Owns the object if it is a dependent one. */
  readonly owner: Lifetime;
  /** Owns what is passed to `@TransientReference()` parameters, and ends once the object is built. */
  readonly transientOwner?: Lifetime | undefined;
  /** The dependencies that Nest has built already. */
  readonly supplied?: ReadonlyMap<Bean, unknown> | undefined;
  readonly injectedAt?: InjectionRequest | undefined;
  /** For a decorator's `@Delegate()` point. */
  readonly delegate?: object;
  /** For an observer's `EventMetadata` parameter. */
  readonly metadata?: object;
}

/** Gives the points of one kind their value. With these, the layers above the container plug in their built-in beans. */
export type BuiltInBean = (point: Point, creational: CreationalContext) => Eventually<ManagedInstance>;

/** What the rest of the container needs of `ScopedInstances`. */
export interface ScopedBuilder {
  readonly hasPreloads: boolean;
  buildDependenciesOf(bean: Bean): Eventually<void>;
  preload(beans: readonly Bean[]): Eventually<void>;
}

/** What the parts of `BeanContainer` see of it. They call back into it, as building an object obtains others. */
export interface Container {
  readonly deployment: Deployment;
  readonly nest: NestBridge;
  readonly contexts: Contexts;
  readonly monitor: StartUpMonitor;
  readonly scoped: ScopedBuilder;
  readonly builtInBeans: Map<Point['injection']['kind'], BuiltInBean>;
  /** Owns the singletons. */
  readonly lifetime: Lifetime;
  /** Nest is creating instances. */
  readonly isStarting: boolean;
  readonly isClosed: boolean;
  /** What a point that resolved to the bean gets. */
  obtain(bean: Bean, creational: CreationalContext): Eventually<ManagedInstance>;
  /** Like `obtain`, and also builds the current instance behind a scoped reference. */
  obtainReady(bean: Bean, creational: CreationalContext): Eventually<ManagedInstance>;
  /** What a bean in a cycle gets of one that is not built yet. */
  earlyReference(bean: Bean): object;
  /** The scoped bean that the reference stands for. */
  beanBehind(reference: unknown): Bean | undefined;
}

/** A value that the container neither wraps nor destroys. */
export function unmanaged(value: unknown): ManagedInstance {
  return { value, instance: value, target: undefined, lifetime: undefined };
}

export function withoutWaiting<T>(result: Eventually<T>, { label }: Bean): T {
  if (!isPromise(result)) return result;
  result.catch((error: unknown) => logFailure(`Building ${label} failed`, error));
  throw new Error(
    `${label} is not built yet: its creation is asynchronous, or start-up has not reached it. Get it first with await instance.resolve(), on an Instance from @Lookup() or BeanManager. A scoped bean that handlers use can have @Preload() instead.`,
  );
}
