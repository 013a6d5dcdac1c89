import { types } from 'node:util';
import { defer, isObservable, Observable } from 'rxjs';
import { AroundInvoke, Interceptor, Priority } from '../annotations/markers.js';
import { ActivateRequestContext } from '../annotations/scopes.js';
import { andThen, isPromise } from '../helpers/promises.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Contexts } from './contexts.js';
import type { RequestContext } from './request-context.js';

/** Implements `@ActivateRequestContext()`. */
@Interceptor()
@ActivateRequestContext()
@Priority(100)
export class RequestContextActivator {
  constructor(private readonly contexts: Contexts) {}

  @AroundInvoke()
  activate(call: InvocationContext): unknown {
    if (!this.contexts.enabled || this.contexts.request) return call.proceed();
    return spanRequest(this.contexts, () => call.proceed(), { canWait: returnsPromise(call) });
  }
}

function returnsPromise({ targetClass, methodName }: InvocationContext): boolean {
  const prototype = targetClass.prototype as Record<string | symbol, unknown>;
  return (
    types.isAsyncFunction(prototype[methodName]) ||
    Reflect.getMetadata('design:returntype', prototype, methodName) === Promise
  );
}

/** Nothing tells when an Observable is dropped, as a transport does when its peer has gone. */
const SUBSCRIPTION_WAIT_MS = 5_000;

interface Span {
  /** The caller expects a promise, so asynchronous observers can finish before the work starts. */
  readonly canWait: boolean;
  readonly context?: RequestContext;
}

/** Runs `work` in a new request context that lasts as long as its result: a value, a promise or an Observable. */
export function spanRequest(contexts: Contexts, work: () => unknown, span: Span): unknown {
  const { canWait, context = contexts.openNested() } = span;
  const carry = (value: unknown) => (isObservable(value) ? streamIn(contexts, context, value) : value);
  return contexts.enter(context, () => {
    let result: unknown;
    try {
      if (!canWait) contexts.beginNow(context);
      result = canWait ? andThen(contexts.begin(context), work) : work();
    } catch (error) {
      void context.release();
      throw error;
    }
    if (isPromise(result)) return result.then(carry).finally(() => context.release());
    const carried = carry(result);
    void context.release();
    return carried;
  });
}

/** The first subscription continues the call's context. Any other, such as a retry, gets one of its own. */
function streamIn(contexts: Contexts, context: RequestContext, source: Observable<unknown>): Observable<unknown> {
  const stopWaiting = contexts.openContexts.linger(context, SUBSCRIPTION_WAIT_MS);
  let isFirst = true;
  const continued = new Observable((subscriber) => {
    stopWaiting();
    const subscription = contexts.enter(context, () =>
      source.subscribe({
        next: (value) => subscriber.next(value),
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      }),
    );
    return () => {
      try {
        contexts.enter(context, () => subscription.unsubscribe());
      } finally {
        void context.release();
      }
    };
  });
  return defer(() => {
    const continues = isFirst && context.retain();
    isFirst = false;
    if (continues) return continued;
    const renewed = { canWait: false, context: contexts.open(context.request) };
    return spanRequest(contexts, () => source, renewed) as Observable<unknown>;
  });
}
