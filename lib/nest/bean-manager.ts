import { isObservable, type Observable } from 'rxjs';
import { definitionOf, isAnnotationType } from '../annotations/annotation.js';
import type { BeanType } from '../annotations/bean-type.js';
import { ApplicationScoped, Dependent, Singleton } from '../annotations/scopes.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Instance } from '../container/instance.js';
import { describe } from '../deployment/description/describe.js';
import type { Description } from '../deployment/description/description.js';
import type { Event } from '../events/event.js';
import type { Application } from './application.js';

/**
 * Finds beans, fires events and opens contexts from code. It can be injected anywhere, and sees every module.
 *
 * @example
 * await app.get(BeanManager).runInRequest(() => reports.build());
 */
export abstract class BeanManager {
  /** A lookup that starts with no qualifiers. Dependent objects that it makes live until shutdown, or `destroy()`. */
  abstract select<T>(type: BeanType<T>, ...qualifiers: Annotation[]): Instance<T>;
  /** An `Event` with these qualifiers, for code that cannot inject one. */
  abstract event<T>(...qualifiers: Annotation[]): Event<T>;
  /**
   * Runs `work` in a new request context, and destroys the context before resolving. The caller's transaction goes on
   * in it: to leave that behind, use `@ActivateRequestContext({ fresh: true })`.
   */
  abstract runInRequest<R>(work: () => R): Promise<Awaited<R>>;
  /** Runs `work` in a new context of a scope made by `defineScope()`, and destroys the context before resolving. */
  abstract runInScope<R>(scope: AnnotationType, work: () => R): Promise<Awaited<R>>;
  /**
   * Makes a callback run in the contexts and transaction of this moment, whoever calls it later. It keeps none of them
   * open: once they have ended, using them is an error.
   *
   * @example
   * pool.connect(this.beans.bind((client) => client.query(sql, [this.user.id])));
   */
  bind<F extends (...args: never[]) => unknown>(callback: F): F;
  /** Makes an Observable emit in the contexts and transaction of this moment. Put your operators after it. */
  bind<T>(source: Observable<T>): Observable<T>;
  bind(given: unknown): unknown {
    // A stand-in that a test has derived from this class has no contexts to restore.
    return given;
  }
  /** The whole deployment as JSON data: what the command line and the report are made from. */
  abstract describe<D extends Description = Description>(): D;
  /** With a second form, TypeScript still accepts a test double whose `describe()` returns any `object`. */
  abstract describe<D extends object>(): D;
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
    return this.#application.contexts.runJob(async (): Promise<Awaited<R>> => await work());
  }

  async runInScope<R>(scope: AnnotationType, work: () => R): Promise<Awaited<R>> {
    if (!hasContexts(scope)) {
      throw new TypeError(
        'runInScope() takes a scope that has contexts, such as what defineScope() returned, without calling that.',
      );
    }
    return this.#application.contexts.runInScope(scope, async (): Promise<Awaited<R>> => await work());
  }

  override bind<F extends (...args: never[]) => unknown>(callback: F): F;
  override bind<T>(source: Observable<T>): Observable<T>;
  override bind(given: unknown): unknown {
    const { frames } = this.#application.contexts;
    if (isObservable(given)) return frames.bindObservable(given);
    if (typeof given === 'function') return frames.bind(given as () => unknown);
    throw new TypeError(
      'BeanManager.bind() takes a function or an Observable. A promise needs none: the code after an await keeps its contexts.',
    );
  }

  describe(): Description {
    return describe(this.#application.deployment);
  }
}
