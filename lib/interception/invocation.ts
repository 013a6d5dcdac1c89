import type { Type } from '@nestjs/common';
import { membersOf } from '../annotations/annotation.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Link, MethodPlan } from '../deployment/model.js';
import { InvocationContext } from './invocation-context.js';
import { reportOutcome, type OutcomeHooks } from './outcome.js';
import type { Target } from './target.js';

export type Call = (target: Target, args: unknown[]) => unknown;

interface Chain {
  readonly method: MethodPlan;
  readonly links: readonly Link[];
  readonly finish: Call;
}

/** Each interceptor gets an object of its own, which is what lets it proceed twice, or after an `await`. */
class Invocation implements InvocationContext {
  private shared: Map<unknown, unknown> | undefined;
  private own: unknown[] | undefined;

  constructor(
    private readonly chain: Chain,
    private readonly subject: Target,
    private readonly next: number,
    private readonly given: unknown[],
    private readonly outer: Invocation | undefined,
  ) {}

  get target(): object {
    return this.subject.instance;
  }

  get targetClass(): Type {
    return this.subject.plan?.type as Type;
  }

  get methodName(): string | symbol {
    return this.chain.method.key;
  }

  get bindings(): readonly Annotation[] {
    return this.chain.method.bindings;
  }

  /** A copy, so that when an outer interceptor proceeds again, this one does not change its own changes. */
  get parameters(): unknown[] {
    return (this.own ??= this.outer ? [...this.given] : this.given);
  }

  set parameters(replaced: unknown[]) {
    if (!Array.isArray(replaced))
      throw new TypeError(`The parameters of ${String(this.methodName)}() must be set to an array.`);
    this.own = replaced;
  }

  get data(): Map<unknown, unknown> {
    return this.outer ? this.outer.data : (this.shared ??= new Map());
  }

  binding<M>(type: AnnotationType<M>): M | undefined {
    return membersOf(this.chain.method.bindings, type);
  }

  proceed(): unknown {
    const { chain, subject, next } = this;
    const parameters = this.own ?? this.given;
    if (next === chain.links.length) return chain.finish(subject, parameters);
    return subject.run(chain.links[next] as Link, new Invocation(chain, subject, next + 1, parameters, this));
  }

  proceedWith(hooks: OutcomeHooks): unknown {
    return reportOutcome(this, hooks);
  }
}

// `extends` would add a super constructor call to every hop.
Object.setPrototypeOf(Invocation.prototype, InvocationContext.prototype);

/** A call that runs the method's interceptors around `finish`. */
export function intercepted(method: MethodPlan, finish: Call): Call {
  const [first] = method.links;
  if (!first) return finish;
  const chain: Chain = { method, links: method.links, finish };
  return (target, args) => target.run(first, new Invocation(chain, target, 1, args, undefined));
}
