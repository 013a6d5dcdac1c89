import type { Type } from '@nestjs/common';
import type { Annotation, AnnotationType } from '../annotations/types.js';

/**
 * One call, as an `@AroundInvoke()` method receives it.
 *
 * @example
 * check(call: InvocationContext) {
 *   if (!this.user.has(call.binding(Secure)?.role)) throw new ForbiddenException();
 *   return call.proceed();
 * }
 */
export abstract class InvocationContext {
  /** The real instance. Calling it re-enters no class-level interceptor and no decorator. */
  abstract readonly target: object;
  /** The class of the target, as its author wrote it. */
  abstract readonly targetClass: Type;
  /** The key of the method being called. */
  abstract readonly methodName: string | symbol;
  /**
   * The call's arguments. Change or replace them before `proceed()` to change what later interceptors and the method
   * get.
   */
  abstract parameters: unknown[];
  /** Shared by the interceptors of this call, and seen by no other call. */
  abstract readonly data: Map<unknown, unknown>;
  /**
   * Every binding of the method, its class's included, whether or not an interceptor serves it, and each use of a
   * repeatable one.
   */
  abstract readonly bindings: readonly Annotation[];
  /**
   * The members of the method's binding of that type, or undefined. It throws if there are several: read those from
   * `bindings`.
   */
  abstract binding<M>(type: AnnotationType<M>): M | undefined;
  /**
   * Runs the remaining interceptors and the method, and returns the result. It may be called again, and after an
   * `await`.
   */
  abstract proceed(): unknown;
  /**
   * Proceeds, reports the outcome, and returns the same kind of result as the method does.
   * An Observable, a generator, an async iterable or a lazy query is not started. It reports each time that the caller
   * consumes it: `onResult` for every value, and `onFinally` even if the caller stops early.
   */
  abstract proceedWith(hooks: {
    /** Gets the result, once a promise has resolved, or each value of a stream. */
    onResult?(value: unknown): void;
    /** Gets the failure, which still reaches the caller. */
    onError?(error: unknown): void;
    /** Runs last, whatever the outcome. */
    onFinally?(): void;
  }): unknown;
}

/** What an interceptor's `@AroundConstruct`, `@PostConstruct` and `@PreDestroy` methods receive. */
export abstract class LifecycleContext {
  /** Undefined until construction has proceeded. */
  abstract readonly target: object | undefined;
  /** The class of the target, as its author wrote it. */
  abstract readonly targetClass: Type;
  /** The constructor's arguments, during construction. */
  abstract parameters: unknown[];
  /** Every effective binding of the class, whether or not an interceptor serves it. */
  readonly bindings: readonly Annotation[] = [];
  /** The members of the class's binding of that type. It throws if there are several: read those from `bindings`. */
  abstract binding<M>(type: AnnotationType<M>): M | undefined;
  /** Runs the rest of the chain. It returns a promise if something there is asynchronous. */
  abstract proceed(): unknown;
}
