import { types } from 'node:util';
import { AroundInvoke, Interceptor, Priority } from '../annotations/markers.js';
import { ActivateRequestContext } from '../annotations/scopes.js';
import { andThen, type Eventually } from '../helpers/promises.js';
import { isLazy, kindOfResult } from '../helpers/result-kinds.js';
import { follow, type Follower } from '../helpers/results.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Contexts } from './contexts.js';
import { Frame } from './frame.js';
import type { RequestContext } from './request-context.js';

/** Nothing tells when a lazy result is dropped unused, as a transport drops an Observable when its peer has gone. */
const FIRST_USE_WAIT_MS = 5_000;

/** Ends the run of an iterator that was dropped half-way, without a call of `return()`. */
const droppedIterators = new FinalizationRegistry<() => unknown>((end) => end());

/** Implements `@ActivateRequestContext()`. */
@Interceptor()
@ActivateRequestContext()
@Priority(100)
export class RequestContextActivator {
  constructor(private readonly contexts: Contexts) {}

  @AroundInvoke()
  activate(call: InvocationContext): unknown {
    const { contexts } = this;
    const { frames } = contexts;
    const isFresh = call.binding(ActivateRequestContext)?.fresh === true;
    const proceed = () => call.proceed();
    if (!contexts.enabled) return isFresh ? frames.detached(proceed) : proceed();

    const caller = frames.current;
    const job = { caller: isFresh ? undefined : caller, target: call.target };
    if (!isFresh && contexts.request) return new Span(contexts, caller, job).run(proceed);
    const open = () => contexts.openNested(job.caller ?? Frame.EMPTY);
    const context = open();
    return new Span(contexts, context.frame, job, open).begin(context, returnsPromise(call), proceed);
  }
}

function returnsPromise({ targetClass, methodName }: InvocationContext): boolean {
  const prototype = targetClass.prototype as Record<string | symbol, unknown>;
  const method = prototype[methodName];
  return (
    (types.isAsyncFunction(method) && !types.isGeneratorFunction(method)) ||
    Reflect.getMetadata('design:returntype', prototype, methodName) === Promise
  );
}

/**
 * Runs a transport's handler in a new context, which lasts as long as the result: a value, a promise or lazy work.
 * With `canWait`, the caller expects a promise, so asynchronous observers can finish before the work starts.
 */
export function spanRequest(
  contexts: Contexts,
  work: () => unknown,
  { canWait, context }: { readonly canWait: boolean; readonly context: RequestContext },
): unknown {
  return new Span(contexts, context.frame, undefined, () => contexts.open(context.request)).begin(
    context,
    canWait,
    work,
  );
}

/** A call of an `@ActivateRequestContext()` method. */
interface Job {
  /** Undefined if the job takes nothing from its caller. */
  readonly caller: Frame | undefined;
  /** A bean may be iterable or thenable itself, and returning `this` leaves no work to follow. */
  readonly target: object;
}

/** Keeps the contexts of one call open until the work of its result is done. */
class Span {
  /** @param reopen Absent if the call has joined its caller's context. */
  constructor(
    private readonly contexts: Contexts,
    private readonly frame: Frame,
    private readonly job: Job | undefined,
    private readonly reopen?: () => RequestContext,
  ) {}

  /** For a context that was opened for this call, and that ends with it. */
  begin(context: RequestContext, canWait: boolean, work: () => unknown): unknown {
    return this.run(() => {
      void context.release();
      if (canWait) return andThen(this.contexts.begin(context), work);
      this.contexts.beginNow(context);
      return work();
    });
  }

  run(work: () => unknown): unknown {
    const end = this.retain(this.frame);
    return this.contexts.frames.switchTo(this.frame, () => {
      let result: unknown;
      try {
        result = work();
      } catch (error) {
        void end();
        throw error;
      }
      if (kindOfResult(result) !== 'promise') {
        const followed = this.followIfLazy(result);
        void end();
        return followed;
      }
      const promise = result as Promise<unknown>;
      // Methods that a library has added to its promise, such as `cancel()`, would be lost with `then()`.
      if (Object.getOwnPropertyNames(promise).length > 0) return follow(promise, () => ({ onEnd: end }));
      return promise.then((value) => this.followIfLazy(value)).finally(end);
    });
  }

  private retain(frame: Frame): () => Eventually<void> {
    const release = frame.retain();
    if (!this.job) return release;
    const finish = this.contexts.openContexts.addJob(frame.request as RequestContext);
    return () => andThen(release(), finish);
  }

  /** Its first run continues the context that the call opened. Any other, such as a retry, gets one of its own. */
  private followIfLazy(result: unknown): unknown {
    const kind = result === this.job?.target ? 'value' : kindOfResult(result);
    if (!isLazy(kind)) return result;
    const stopWaiting = this.contexts.openContexts.linger(this.frame, FIRST_USE_WAIT_MS);
    let isFirst = true;
    return follow(result, () => {
      const reopened = isFirst && this.frame.request?.isOpen ? undefined : this.reopen?.();
      const frame = reopened?.frame ?? this.frame;
      const end = this.retain(frame);
      isFirst = false;
      stopWaiting();
      if (reopened) this.beginReopened(reopened, end);
      const follower = this.followerIn(frame, end);
      if (kind === 'generator' || kind === 'asyncIterable') droppedIterators.register(follower, end, end);
      return follower;
    });
  }

  private beginReopened(context: RequestContext, end: () => Eventually<void>): void {
    void context.release();
    try {
      this.contexts.enter(context, () => this.contexts.beginNow(context));
    } catch (error) {
      void end();
      throw error;
    }
  }

  private followerIn(frame: Frame, end: () => Eventually<void>): Follower {
    const { frames } = this.contexts;
    const consumer = frames.current;
    const caller = this.job?.caller;
    // A caller may consume the result in a transaction that it has begun since, and expects the work to be part of it.
    const isCallers = caller !== undefined && !caller.transactions && consumer.request === caller.request;
    const working = !isCallers
      ? frame
      : frame.scopes
        ? frame.withTransactionsOf(consumer)
        : consumer.withRequest(frame.request);
    const receiving = this.job && consumer.request ? consumer : working;
    return {
      around: (step) => frames.switchTo(working, step),
      aroundEmission: (emit) => frames.switchTo(receiving, emit),
      onEnd: () => {
        droppedIterators.unregister(end);
        return end();
      },
    };
  }
}
