import type { Type } from '@nestjs/common';
import { membersOf } from '../annotations/annotation.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Method } from '../deployment/classes/methods.js';
import type { Link, MethodPlan } from '../deployment/model.js';
import { hotPath, onward } from '../helpers/hot-path.js';
import { fail, follow, type Follower } from '../helpers/results.js';
import { InvocationContext } from './invocation-context.js';
import type { Call, Target } from './target.js';

type ResultHooks = Parameters<InvocationContext['proceedWith']>[0];

/** Runs one interceptor, or after the last of them the method. */
type Hop = (target: Target, args: unknown[], outer?: Invocation) => unknown;

/** Each interceptor gets an object of its own, which is what lets it proceed twice, or after an `await`. */
class Invocation implements InvocationContext {
  // Without `declare`, each field would be written twice on every hop.
  declare private readonly method: MethodPlan;
  declare private readonly next: Hop;
  declare private readonly subject: Target;
  declare private readonly outer: Invocation | undefined;
  declare private args: unknown[];
  declare private ownsArgs: boolean;
  declare private shared: Map<unknown, unknown> | undefined;

  constructor(method: MethodPlan, next: Hop, subject: Target, args: unknown[], outer: Invocation | undefined) {
    this.method = method;
    this.next = next;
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
    return this.method.key;
  }

  get bindings(): readonly Annotation[] {
    return this.method.bindings;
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
    return membersOf(this.method.bindings, type);
  }

  proceed(): unknown {
    return this.next(this.subject, this.args, this);
  }

  proceedWith(hooks: ResultHooks): unknown {
    if (!hooks.onResult && !hooks.onError && !hooks.onFinally) return this.proceed();
    const follower: Follower = {
      onValue: (value) => hooks.onResult?.(value),
      onError: (error) => hooks.onError?.(error),
      onEnd() {
        hooks.onFinally?.();
      },
    };
    let result: unknown;
    try {
      result = this.proceed();
    } catch (error) {
      return fail(follower, error);
    }
    // A bean that returns itself is a value, even if it can be iterated or awaited.
    const isBean = result === this.subject.instance || result === this.subject.receiver;
    return follow(result, () => follower, isBean ? 'value' : undefined);
  }
}

// `extends` would add a super constructor call to every hop.
Object.setPrototypeOf(Invocation.prototype, InvocationContext.prototype);

/** Takes over a method's first calls, to see what they return. */
export interface Trial {
  /** How many more it wants. */
  readonly remaining: number;
  readonly call: Call;
}

/** A call that runs the method's interceptors around `finish`. */
export function intercepted(method: MethodPlan, finish: Call, trial?: Trial): Call {
  if (method.links.length === 0) return finish;
  const chain: Call = hotPath((copy) =>
    method.links.reduceRight<Hop>(
      (next, link) => copy(hopThrough)(Invocation, method, link, next),
      onward(finish, copy),
    ),
  );
  return trial ? (target, args) => (trial.remaining > 0 ? trial.call(target, args) : chain(target, args)) : chain;
}

/** A template: see `Copier`. The interceptor's method is looked up each time, so that a test can spy on it. */
function hopThrough(Context: typeof Invocation, method: MethodPlan, link: Link, next: Hop): Hop {
  const index = link.interceptor;
  const key = link.method;
  return function (target, args, outer) {
    const context = new Context(method, next, target, args, outer);
    const interceptor = index < 0 ? target.instance : target.interceptors[index];
    if (interceptor === undefined || typeof interceptor[key] !== 'function') return target.run(link, context);
    return (interceptor[key] as Method)(context);
  };
}
