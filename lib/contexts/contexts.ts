import type { SomeAnnotationType } from '../annotations/annotation.js';
import { RequestScoped } from '../annotations/scopes.js';
import type { AnnotationType } from '../annotations/types.js';
import type { Bean } from '../deployment/model.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import { always, andThen, isPromise, type Eventually } from '../helpers/promises.js';
import { Announcer, type EventWith } from './announcer.js';
import { CustomScopes } from './custom-scopes.js';
import type { ScopeContext } from './scope-context.js';
import { ContextNotActiveError } from './errors.js';
import { OpenContexts, RequestContext } from './request-context.js';
import { Frames, type Frame } from './frame.js';
import type { Store } from './store.js';
import { StoredScopes } from './stored/stored-scopes.js';
import { StoredState } from './stored/stored-state.js';

export { RequestContext };

/** One application's contexts. */
export class Contexts {
  readonly frames = new Frames();
  readonly stored: StoredScopes;
  readonly openContexts = new OpenContexts();
  /** Nest is looking through every provider's fields, outside any context. */
  isBeingScanned = false;
  private state: 'off' | 'on' | 'closed' = 'off';
  private readonly onEnabled: (() => void)[] = [];
  private readonly announcer: Announcer;
  private readonly custom: CustomScopes;

  constructor(eventWith: EventWith) {
    this.announcer = new Announcer(RequestScoped, eventWith);
    this.custom = new CustomScopes(this.frames, eventWith);
    this.stored = new StoredScopes(eventWith);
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
    const frame = this.frames.current;
    const context = frame.request as RequestContext | undefined;
    if (context === undefined || !context.isBeingDestroyed) return context;
    return frame.isDestroying && context.active ? context : undefined;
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

  whileScanned(scan: () => unknown): unknown {
    const before = this.isBeingScanned;
    this.isBeingScanned = true;
    return always(scan, () => void (this.isBeingScanned = before));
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
    const { request, scopes } = this.frames.current;
    const isRequest = scope === RequestScoped;
    if (isRequest ? request : scopes?.has(scope)) {
      throw new ContextNotActiveError(
        `${subject}, and the ${isRequest ? 'request' : 'call of runInScope()'} that started this work has ended. Await the work there, or pass it the values that it needs. If it belongs to someone else, wrap its callback in BeanManager.bind().`,
      );
    }
    const remedy = isRequest
      ? 'add @ActivateRequestContext() or use BeanManager.runInRequest()'
      : 'use BeanManager.runInScope()';
    throw new ContextNotActiveError(`${subject}, and no such context is active here. To open one, ${remedy}.`);
  }

  /** Runs `work` in a new request context, and destroys the context afterwards. */
  runInRequest<R>(work: () => Eventually<R>): Eventually<R> {
    if (!this.enabled) return work();
    const context = this.openNested();
    return this.enter(context, () =>
      always(
        () => andThen(this.begin(context), work),
        () => context.release(),
      ),
    );
  }

  /** Like `runInRequest`, and shutdown waits for it. */
  runJob<R>(work: () => Eventually<R>): Eventually<R> {
    return this.runInRequest(() => {
      const { request } = this;
      return request ? always(work, this.openContexts.addJob(request)) : work();
    });
  }

  /** Like `runInRequest`, unless a request context is active already. Synchronous work stays synchronous. */
  withinRequest<R>(work: () => Eventually<R>): Eventually<R> {
    if (!this.enabled || this.request) return work();
    const context = this.openNested();
    context.isForCallback = true;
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
    if (scope === RequestScoped) return this.runJob(work);
    return this.enabled ? this.custom.run(scope, work) : work();
  }

  /** A context for a transport to enter, begin and release. It inherits nothing from the callback that opens it. */
  open(request?: unknown): RequestContext {
    return new RequestContext(this, request);
  }

  /** Like `open`, for work that stays in its caller's custom scopes and transactions. */
  openNested(base: Frame = this.frames.current): RequestContext {
    const context = new RequestContext(this, undefined, undefined, base);
    const outer = base.request as RequestContext | undefined;
    if (outer?.isDestroyed !== false) return context;
    context.outer = outer;
    // An observer of one context's end may itself need a context, whose end would call it again, for ever.
    if (base.isDestroying) context.payload = undefined;
    return context;
  }

  /** Coming from elsewhere, the work gets the frame that the context began with, and nothing of the present one. */
  enter<R>(context: RequestContext, work: () => R): R {
    const { current } = this.frames;
    return current.isIn(context) ? work() : this.frames.switchTo(context.frame, work, current);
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
    // Most contexts end with nobody to tell and nothing to destroy, and then none of the user's code needs a frame.
    if (context.stored || context.hasWork || (payload && this.announcer.isEndHeard(payload)))
      return this.destroy(context);
    void context.end();
    return this.forget(context);
  }

  /** Waits, for a bounded time, for the calls of `runInRequest()` and of `@ActivateRequestContext()` methods. */
  drainJobs(): Promise<void> {
    return this.openContexts.drainJobs(this.request);
  }

  /** Waits, for a bounded time, for the requests and messages that are still being handled. */
  drain(): Promise<void> {
    return this.openContexts.drain(this.request);
  }

  close(): void {
    this.state = 'closed';
    this.frames.close();
  }

  private destroy(context: RequestContext): Eventually<void> {
    const { payload } = context;
    const ended = this.frames.switchTo(context.frame.withRequest(context, true), () =>
      andThen(context.stored?.end(), () => (payload ? this.announcer.end(context, payload) : context.end())),
    );
    if (ended) this.openContexts.add(context);
    return andThen(ended, () => this.forget(context));
  }

  private forget(context: RequestContext): void {
    context.isDestroyed = true;
    context.outer = undefined;
    this.openContexts.remove(context);
    // Otherwise one `@PostConstruct()` method would slow the many promises with which Nest builds the other providers.
    if (context.isForCallback) this.frames.noteOver();
  }
}
