import type { Type } from '@nestjs/common';
import { membersOf } from '../annotations/annotation.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Link } from '../deployment/model.js';
import { settled, type Eventually } from '../helpers/promises.js';
import { LifecycleContext } from './invocation-context.js';
import type { Target } from './target.js';

class LifecycleInvocation extends LifecycleContext {
  override readonly bindings: readonly Annotation[];

  constructor(
    private readonly subject: Target,
    public parameters: unknown[],
    private readonly rest: (parameters: unknown[]) => Eventually<void>,
  ) {
    super();
    this.bindings = subject.plan?.bindings ?? [];
  }

  get target(): object | undefined {
    return this.subject.instance;
  }

  get targetClass(): Type {
    return this.subject.plan?.type as Type;
  }

  binding<M>(type: AnnotationType<M>): M | undefined {
    return membersOf(this.bindings, type);
  }

  proceed(): unknown {
    return this.rest(this.parameters);
  }
}

/** Runs lifecycle interceptors around `finish`. */
export function interceptLifecycle(
  target: Target,
  links: readonly Link[],
  parameters: unknown[],
  finish: (parameters: unknown[]) => Eventually<void>,
): Eventually<void> {
  const [link, ...inner] = links;
  if (!link) return finish(parameters);
  let pending: Eventually<void> = undefined;
  const result = target.run(
    link,
    new LifecycleInvocation(
      target,
      parameters,
      (given) => (pending = interceptLifecycle(target, inner, given, finish)),
    ),
  );
  // An interceptor that returns no promise has not taken over the wait for what it proceeded to.
  return settled(result) ?? pending;
}
