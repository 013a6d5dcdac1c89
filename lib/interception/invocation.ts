import type { Type } from '@nestjs/common';
import { membersOf } from '../annotations/annotation.js';
import type { Key } from '../annotations/bean-type.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Method } from '../deployment/classes/methods.js';
import type { InterceptionPlan, Link, MethodPlan } from '../deployment/model.js';
import { memoized, remember } from '../helpers/collections.js';
import { HotPath, isHot, type Copier } from '../helpers/hot-path.js';
import { fail, follow, type Follower } from '../helpers/results.js';
import { InvocationContext } from './invocation-context.js';
import type { Call, Target } from './target.js';

type ResultHooks = Parameters<InvocationContext['proceedWith']>[0];

type Step = [target: Target, args: unknown[], outer?: Invocation];

/** One interceptor's place in one method's chain. */
class Hop extends HotPath<Step, unknown> {
  /** The link's `interceptor`, one read nearer. */
  readonly index: number;

  constructor(
    plan: InterceptionPlan,
    readonly method: MethodPlan,
    readonly link: Link,
    /** The next hop, or after the last of them the method. */
    readonly next: { run(...step: Step): unknown },
  ) {
    super((copy) => codeOfHop(plan.interceptors[link.interceptor]?.bean ?? plan, link.method, copy));
    this.index = link.interceptor;
  }
}

/**
 * Each interceptor gets an object of its own, which is what lets it proceed twice, or after an `await`. All chains share
 * this class. With one for each hop, an interceptor that only proceeds would be quicker, and any other far slower.
 */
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
    return this.hop.next.run(this.subject, this.args, this);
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

/** A call that runs the method's interceptors around `finish`. */
export function intercepted(plan: InterceptionPlan, method: MethodPlan, finish: Call): Call {
  return method.links.reduceRight<Call>((next, link) => new Hop(plan, method, link, next), finish);
}

/** By the interceptor's bean, or by the plan of a bean that intercepts itself. */
const hotHopsOf = memoized((_interceptor: object) => new Map<Key, Hop['run']>());

/** A hop's code meets only the interceptor's class, so one copy serves every chain that the interceptor is in. */
function codeOfHop(interceptor: object, key: Key, copy: Copier): Hop['run'] {
  const make = () => copy(hopThrough)(Invocation, key);
  return isHot(copy) ? remember(hotHopsOf(interceptor), key, make) : make();
}

/** A template: see `Copier`. The interceptor's method is looked up each time, so that a test can spy on it. */
function hopThrough(Context: typeof Invocation, key: Key): Hop['run'] {
  return function (this: Hop, target, args, outer) {
    const context = new Context(this, target, args, outer);
    const index = this.index;
    const interceptor = index < 0 ? target.instance : target.interceptors[index];
    if (interceptor === undefined || typeof interceptor[key] !== 'function') return target.run(this.link, context);
    return (interceptor[key] as Method)(context);
  };
}
