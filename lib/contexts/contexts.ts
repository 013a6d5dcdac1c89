import { AsyncLocalStorage } from 'node:async_hooks';
import type { SomeAnnotationType } from '../annotations/annotation.js';
import { BeforeDestroyed, Destroyed, Initialized, RequestScoped } from '../annotations/scopes.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import { remember } from '../deployment/collections.js';
import type { Bean } from '../deployment/model.js';
import { always, andThen, attempt, type Eventually } from '../lifecycle/eventually.js';
import { logFailure } from '../lifecycle/log.js';
import { ContextNotActiveError } from './errors.js';
import type { ScopeContext } from './scope-context.js';
import { Store, storeBehind } from './store.js';

export class RequestContext extends Store {
  /** @param request What `@Inject(REQUEST)` gives. */
  constructor(public request: unknown) {
    super();
  }
}

/** Fires a context's lifecycle event. */
export type Announce = (qualifier: Annotation, payload: object) => Eventually<void>;

/** One application's contexts. */
export class Contexts {
  /** Off until a bean needs a context, since `AsyncLocalStorage` slows every promise in the process. */
  enabled = false;
  private closed = false;
  private readonly requests = new AsyncLocalStorage<RequestContext | undefined>();
  private readonly custom = new Map<SomeAnnotationType, AsyncLocalStorage<Store | undefined>>();
  private readonly supplied = new Map<SomeAnnotationType, (() => ScopeContext | undefined)[]>();

  constructor(private readonly announce: Announce) {}

  get request(): RequestContext | undefined {
    const context = this.requests.getStore();
    return context?.active ? context : undefined;
  }

  addContext(scope: SomeAnnotationType, context: () => ScopeContext | undefined): void {
    remember(this.supplied, scope, () => []).push(context);
  }

  /** Undefined when the scope has no active context. */
  storeOf(scope: SomeAnnotationType): Store | undefined {
    if (scope === RequestScoped) return this.request;
    const offered = (this.supplied.get(scope) ?? []).map((context) => storeBehind.get(context()?.current() as object));
    const active = [this.custom.get(scope)?.getStore(), ...offered].filter((store) => store?.active);
    if (active.length > 1)
      throw new Error(`Two contexts of @${scope.name} are active at once. Let only one be active at a time.`);
    return active[0];
  }

  storeFor(bean: Bean): Store {
    const scope = bean.scopeType as SomeAnnotationType;
    const store = this.storeOf(scope);
    if (store) return store;
    if (this.closed) throw new ContextNotActiveError(`${bean.label} was used after the application had shut down.`);
    const remedy =
      scope === RequestScoped
        ? 'add @ActivateRequestContext() or use BeanManager.runInRequest()'
        : 'use BeanManager.runInScope()';
    throw new ContextNotActiveError(
      `${bean.label} is @${scope.name}(), and no such context is active here. To open one, ${remedy}.`,
    );
  }

  /** Runs `work` in a new request context, and destroys the context afterwards. */
  runInRequest<R>(work: () => Eventually<R>, request?: unknown): Eventually<R> {
    if (!this.enabled) return work();
    const context = new RequestContext(request);
    return this.requests.run(context, () => this.live(RequestScoped, context, request ?? {}, work));
  }

  /** Like `runInRequest`, unless a request context is active already. */
  withinRequest<R>(work: () => Eventually<R>): Eventually<R> {
    return !this.enabled || this.request ? work() : this.runInRequest(work);
  }

  runInScope<R>(scope: AnnotationType, work: () => Eventually<R>): Eventually<R> {
    const store = new Store();
    return remember(this.custom, scope, () => new AsyncLocalStorage()).run(store, () =>
      this.live(scope, store, {}, work),
    );
  }

  /** Runs `work` outside the caller's contexts. */
  detached<R>(work: () => R): R {
    const entered = [this.requests, ...this.custom.values()].find((storage) => storage.getStore() !== undefined);
    return entered ? entered.run(undefined, () => this.detached(work)) : work();
  }

  /** Node 20 keeps an enabled `AsyncLocalStorage` for the life of the process. */
  close(): void {
    this.enabled = false;
    this.closed = true;
    for (const storage of [this.requests, ...this.custom.values()]) storage.disable();
  }

  private live<R>(scope: AnnotationType, store: Store, payload: object, work: () => Eventually<R>): Eventually<R> {
    const announceEnd = (qualifier: Annotation) =>
      attempt(
        () => this.announce(qualifier, payload),
        (error) => logFailure(`An observer of the end of a @${scope.name} context failed`, error),
      );
    return always(
      () => andThen(this.announce(Initialized(scope), payload), work),
      () =>
        andThen(
          andThen(announceEnd(BeforeDestroyed(scope)), () => store.end()),
          () => announceEnd(Destroyed(scope)),
        ),
    );
  }
}
