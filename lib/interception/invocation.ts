import type { Type } from '@nestjs/common';
import { finalize, isObservable, tap } from 'rxjs';
import { membersOf } from '../annotations/annotation.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Link, MethodPlan } from '../deployment/model.js';
import { isPromise } from '../helpers/promises.js';
import { InvocationContext } from './invocation-context.js';
import type { Target } from './target.js';

export type Call = (target: Target, args: unknown[]) => unknown;

/** One interceptor's place in a method's chain. */
interface Hop {
  readonly method: MethodPlan;
  readonly link: Link;
  readonly next: Hop | undefined;
  readonly finish: Call;
}

/** Each interceptor gets an object of its own, which is what lets it proceed twice, or after an `await`. */
class Invocation implements InvocationContext {
  // Without `declare`, each field would be written twice on every hop.
  declare private readonly hop: Hop;
  declare private readonly subject: Target;
  declare private readonly outer: Invocation | undefined;
  declare private args: unknown[];
  declare private ownsArgs: boolean;
  declare private shared: Map<unknown, unknown> | undefined;

  constructor(hop: Hop, subject: Target, args: unknown[], outer: Invocation | undefined) {
    this.hop = hop;
    this.subject = subject;
    this.outer = outer;
    this.args = args;
    this.ownsArgs = outer === undefined;
    this.shared = undefined;
  }

  get target(): object {
    return this.subject.instance;
  }

  get targetClass(): Type {
    return this.subject.plan?.type as Type;
  }

  get methodName(): string | symbol {
    return this.hop.method.key;
  }

  get bindings(): readonly Annotation[] {
    return this.hop.method.bindings;
  }

  /** A copy, so that when an outer interceptor proceeds again, this one does not change its own changes. */
  get parameters(): unknown[] {
    if (!this.ownsArgs) this.parameters = [...this.args];
    return this.args;
  }

  set parameters(replaced: unknown[]) {
    if (!Array.isArray(replaced))
      throw new TypeError(`The parameters of ${String(this.methodName)}() must be set to an array.`);
    this.args = replaced;
    this.ownsArgs = true;
  }

  get data(): Map<unknown, unknown> {
    return this.outer ? this.outer.data : (this.shared ??= new Map());
  }

  binding<M>(type: AnnotationType<M>): M | undefined {
    return membersOf(this.hop.method.bindings, type);
  }

  proceed(): unknown {
    const { hop, subject, args } = this;
    const { next } = hop;
    return next === undefined
      ? hop.finish(subject, args)
      : subject.run(next.link, new Invocation(next, subject, args, this));
  }

  proceedWith(hooks: ResultHooks): unknown {
    return proceedAndReport(this, hooks);
  }
}

// `extends` would add a super constructor call to every hop.
Object.setPrototypeOf(Invocation.prototype, InvocationContext.prototype);

/** A call that runs the method's interceptors around `finish`. */
export function intercepted(method: MethodPlan, finish: Call): Call {
  const first = method.links.reduceRight<Hop | undefined>((next, link) => ({ method, link, next, finish }), undefined);
  return first ? (target, args) => target.run(first.link, new Invocation(first, target, args, undefined)) : finish;
}

type ResultHooks = Parameters<InvocationContext['proceedWith']>[0];

function proceedAndReport(call: { proceed(): unknown }, hooks: ResultHooks): unknown {
  const succeed = (value: unknown): unknown => {
    try {
      hooks.onResult?.(value);
      return value;
    } finally {
      hooks.onFinally?.();
    }
  };
  const fail = (error: unknown): never => {
    try {
      hooks.onError?.(error);
      throw error;
    } finally {
      hooks.onFinally?.();
    }
  };

  let result: unknown;
  try {
    result = call.proceed();
  } catch (error) {
    return fail(error);
  }
  if (isPromise(result)) return result.then(succeed, fail);
  if (!isObservable(result)) return succeed(result);
  return result.pipe(
    tap({ next: (value) => hooks.onResult?.(value), error: (error) => hooks.onError?.(error) }),
    finalize(() => hooks.onFinally?.()),
  );
}
