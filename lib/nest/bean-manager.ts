import { definitionOf, isAnnotationType } from '../annotations/annotation.js';
import type { BeanType } from '../annotations/bean-type.js';
import { ApplicationScoped, Dependent, Singleton } from '../annotations/scopes.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Instance } from '../container/instance.js';
import { describe } from '../deployment/description/describe.js';
import type { Event } from '../events/event.js';
import type { Application } from './application.js';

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

function hasContexts(scope: AnnotationType): boolean {
  return (
    isAnnotationType(scope) &&
    definitionOf(scope).kind === 'scope' &&
    ![Singleton, Dependent, ApplicationScoped].includes(scope)
  );
}

export class ApplicationBeanManager extends BeanManager {
  readonly #application: Application;

  constructor(application: Application) {
    super();
    this.#application = application;
  }

  select<T>(type: BeanType<T>, ...qualifiers: Annotation[]): Instance<T> {
    return this.#application.lookup.select(type, ...qualifiers);
  }

  event<T>(...qualifiers: Annotation[]): Event<T> {
    return this.#application.events.unqualified.select(...qualifiers) as Event<T>;
  }

  async runInRequest<R>(work: () => R): Promise<Awaited<R>> {
    return this.#application.contexts.runInRequest(async (): Promise<Awaited<R>> => await work());
  }

  async runInScope<R>(scope: AnnotationType, work: () => R): Promise<Awaited<R>> {
    if (!hasContexts(scope)) {
      throw new TypeError(
        'runInScope() takes a scope that has contexts, such as what defineScope() returned, without calling that.',
      );
    }
    return this.#application.contexts.runInScope(scope, async (): Promise<Awaited<R>> => await work());
  }

  describe(): object {
    return describe(this.#application.deployment);
  }
}
