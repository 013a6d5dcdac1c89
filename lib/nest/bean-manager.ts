import type { BeanType } from '../annotations/bean-type.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Instance } from '../container/instance.js';
import type { Event } from '../events/event.js';

/** The container itself. It can be injected anywhere, and sees every module. */
export abstract class BeanManager {
  /** A lookup that starts with no qualifiers. Dependent objects that it makes live until shutdown, or `destroy()`. */
  abstract select<T>(type: BeanType<T>, ...qualifiers: Annotation[]): Instance<T>;
  /** An `Event` with these qualifiers, for code that cannot inject one. */
  abstract event<T>(...qualifiers: Annotation[]): Event<T>;
  /** Runs `work` in a new request context, and destroys the context before resolving. */
  abstract runInRequest<R>(work: () => R): Promise<Awaited<R>>;
  /** Runs `work` in a new context of a scope made by `defineScope()`, and destroys the context before resolving. */
  abstract runInScope<R>(scope: AnnotationType, work: () => R): Promise<Awaited<R>>;
  /** The whole deployment as JSON data: what the command line and the report are made from. */
  abstract describe(): object;
}
