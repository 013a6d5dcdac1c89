import { AsyncLocalStorage } from 'node:async_hooks';
import type { SomeAnnotationType } from '../annotations/annotation.js';
import { RequestScoped } from '../annotations/scopes.js';
import type { AnnotationType } from '../annotations/types.js';
import type { Bean } from '../deployment/model.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import { always, andThen, isPromise, type Eventually } from '../helpers/promises.js';
import { Announcer, type Announce } from './announcer.js';
import { CustomScopes, type ScopeContext } from './custom-scopes.js';
import { ContextNotActiveError } from './errors.js';
import { OpenContexts, RequestContext } from './request-context.js';
import type { Store } from './store.js';
import { StoredScopes } from './stored/stored-scopes.js';
import { StoredState } from './stored/stored-state.js';

export { RequestContext };

/** Tells a context's destructors, which may still use its beans, from work that has outlived it, which may not. */
class Destruction {
  isDone = false;
  constructor(readonly context: RequestContext) {}
}

/** One application's contexts. */
export class Contexts {
  readonly stored: StoredScopes;
  readonly openContexts = new OpenContexts();
  /** Nest is looking through every provider's fields, outside any context. */
  isBeingScanned = false;
  private state: 'off' | 'on' | 'closed' = 'off';
  private readonly onEnabled: (() => void)[] = [];
  private readonly requests = new AsyncLocalStorage<RequestContext | Destruction | undefined>();
  private readonly announcer: Announcer;
  private readonly custom: CustomScopes;

  constructor(announce: Announce) {
    this.announcer = new Announcer(RequestScoped, announce);
    this.custom = new CustomScopes(announce);
    this.stored = new StoredScopes(announce);
  }

  /** Off until a bean needs a context, since `AsyncLocalStorage` slows every promise in the process. */
  get enabled(): boolean {
    return this.state === 'on';
  }

  set enabled(isNeeded: boolean) {
    if (!isNeeded || this.state !== 'off') return;
    this.state = 'on';
    for (const callback of this.onEnabled.splice(0)) callback();
  }

  get request(): RequestContext | undefined {
    const entered = this.requests.getStore();
    if (entered instanceof Destruction) return entered.context.active ? entered.context : undefined;
    return entered?.isBeingDestroyed ? undefined : entered;
  }

  /** The session and conversation of the current HTTP request. */
  get storedState(): StoredState | undefined {
    const context = this.request;
    return context?.httpRequest && (context.stored ??= new StoredState(context.httpRequest, this.stored));
  }

  whenEnabled(callback: () => void): void {
    if (this.enabled) callback();
    else this.onEnabled.push(callback);
  }

  addContext(scope: SomeAnnotationType, context: () => ScopeContext | undefined): void {
    this.custom.add(scope, context);
  }

  /** Undefined when the scope has no active context. */
  storeOf(scope: SomeAnnotationType): Store | undefined {
    if (scope === RequestScoped) return this.request;
    return this.custom.storeOf(scope) ?? (isStoredScope(scope) ? this.storedState?.storeOf(scope) : undefined);
  }

  storeFor(bean: Bean): Store {
    const scope = bean.scopeType as SomeAnnotationType;
    const store = this.storeOf(scope);
    if (store) return store;
    if (this.state === 'closed')
      throw new ContextNotActiveError(`${bean.label} was used after the application had shut down.`);
    const subject = `${bean.label} is @${scope.name}()`;
    if (isStoredScope(scope)) throw StoredState.whyAbsent(this.storedState, subject);
    const remedy =
      scope === RequestScoped
        ? 'add @ActivateRequestContext() or use BeanManager.runInRequest()'
        : 'use BeanManager.runInScope()';
    const hasEnded = scope === RequestScoped && this.requests.getStore() !== undefined;
    const cause = hasEnded ? 'the request that started this work has ended' : 'no such context is active here';
    throw new ContextNotActiveError(`${subject}, and ${cause}. To open one, ${remedy}.`);
  }

  /** Runs `work` in a new request context, and destroys the context afterwards. */
  runInRequest<R>(work: () => Eventually<R>, request?: unknown): Eventually<R> {
    if (!this.enabled) return work();
    const context = new RequestContext(this, request);
    return this.enter(context, () =>
      always(
        () => andThen(this.begin(context), work),
        () => context.release(),
      ),
    );
  }

  /** Like `runInRequest`, unless a request context is active already. Synchronous work stays synchronous. */
  withinRequest<R>(work: () => Eventually<R>): Eventually<R> {
    if (!this.enabled || this.request) return work();
    const context = this.open();
    return this.enter(context, () => {
      let result: Eventually<R>;
      try {
        this.beginNow(context);
        result = work();
      } catch (error) {
        void context.release();
        throw error;
      }
      if (isPromise(result)) return result.finally(() => context.release());
      void context.release();
      return result;
    });
  }

  runInScope<R>(scope: AnnotationType, work: () => Eventually<R>): Eventually<R> {
    if (scope === RequestScoped) return this.runInRequest(work);
    return this.enabled ? this.custom.run(scope, work) : work();
  }

  /** A context for the caller to enter, begin and release. */
  open(request?: unknown): RequestContext {
    const context = new RequestContext(this, request);
    const entered = this.requests.getStore();
    // An observer of one context's end may itself need a context, whose end would call it again, for ever.
    if (request === undefined && entered instanceof Destruction && !entered.isDone) context.payload = undefined;
    return context;
  }

  enter<R>(context: RequestContext, work: () => R): R {
    return this.isIn(context) ? work() : this.requests.run(context, work);
  }

  /** Also true after shutdown, when entering would enable the storage again. */
  isIn(context: RequestContext): boolean {
    return this.state === 'closed' || this.requests.getStore() === context;
  }

  begin({ payload }: RequestContext): Eventually<void> {
    return payload && this.announcer.begin(payload);
  }

  /** Like `begin`, for a caller that cannot wait for asynchronous observers. */
  beginNow(context: RequestContext): void {
    const begun = context.payload && this.announcer.beginNow(context.payload);
    if (begun) void context.retainUntil(begun);
  }

  /** For `RequestContext.release()`. */
  end(context: RequestContext): Eventually<void> {
    const { payload } = context;
    const destruction = new Destruction(context);
    const destroy = () =>
      andThen(context.stored?.end(), () => (payload ? this.announcer.end(context, payload) : context.end()));
    const ended = this.state === 'closed' ? destroy() : this.requests.run(destruction, destroy);
    if (ended) this.openContexts.add(context);
    return andThen(ended, () => {
      destruction.isDone = true;
      this.openContexts.remove(context);
    });
  }

  /** Runs `work` outside the caller's contexts. */
  detached<R>(work: () => R): R {
    const entered = this.storages.find((storage) => storage.getStore() !== undefined);
    return entered ? entered.run(undefined, () => this.detached(work)) : work();
  }

  /** Waits, for a bounded time, for the requests and messages that are still being handled. */
  drain(): Promise<void> {
    return this.openContexts.drain(this.request);
  }

  /** Node 20 keeps an enabled `AsyncLocalStorage` for the life of the process. */
  close(): void {
    this.state = 'closed';
    for (const storage of this.storages) storage.disable();
  }

  private get storages(): AsyncLocalStorage<unknown>[] {
    return [this.requests, ...this.custom.storages.values()];
  }
}
