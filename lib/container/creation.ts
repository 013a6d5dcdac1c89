import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import type { Bean } from '../deployment/model.js';
import { andThen, type Eventually } from '../helpers/promises.js';
import type { Chains } from '../interception/chains.js';
import { interceptLifecycle } from '../interception/lifecycle-invocation.js';
import type { AnyObject, Target } from '../interception/target.js';
import { startUp } from './callbacks.js';
import { argumentsFrom, type Supply } from './container.js';
import type { Wrapping } from './wrapping.js';

type Constructor = new (...args: unknown[]) => AnyObject;

/** Builds an instance of a class bean from the values of its points. */
export function construct(
  supply: Supply,
  wrapping: Wrapping,
  bean: Bean,
  values: readonly unknown[],
  lifetime: Lifetime,
): Eventually<ManagedInstance> {
  const { model, interception: plan, points } = bean;
  const args = argumentsFrom(points, values);
  const isReferenced = bean.scope === 'application' || bean.construction?.referencedEarly === true;
  if (!plan && !isReferenced) {
    const instance = new (model.type as Constructor)(...args);
    injectProperties(bean, instance, values);
    return andThen(startUp(supply, bean, model, instance, undefined, lifetime), () => ({
      value: instance,
      instance,
      target: undefined,
      lifetime,
    }));
  }

  const chains = wrapping.chainsOf(bean, model.type, plan);
  const target = wrapping.targetFor(bean, chains, lifetime);
  // The callers of a contextual bean hold its switching reference, which runs the chains itself.
  const needsReference = bean.scope !== 'contextual' && (isReferenced || (plan?.methods.length ?? 0) > 0);
  const instantiated = andThen(wrapping.addInterceptors(bean, target, lifetime), () =>
    interceptLifecycle(target, plan?.aroundConstruct ?? [], args, (given) => instantiate(chains, target, given)),
  );
  const started = andThen(instantiated, () => {
    if ((target.instance as AnyObject | undefined) === undefined) {
      throw new Error(`${bean.label} was not constructed, as an @AroundConstruct() method did not call proceed().`);
    }
    injectProperties(bean, target.instance, values);
    // A bean may call itself through its own reference while it starts, unless decorators have yet to be built.
    if (!plan?.decorators.length) target.unavailable = undefined;
    return startUp(supply, bean, model, target.instance, target, lifetime);
  });
  const decorated = andThen(started, () => wrapping.addDecorators(chains, target, lifetime));
  return andThen(decorated, () => ({
    value: wrapping.publish(chains, target, needsReference),
    instance: target.instance,
    target,
    lifetime,
  }));
}

function instantiate({ selfCalls, type }: Chains, target: Target, args: unknown[]): void {
  if (selfCalls) selfCalls.construct(target, args);
  else target.instance = new (type as Constructor)(...args);
}

/** As in Nest, a property keeps its initial value when there is nothing to inject. */
function injectProperties({ points }: Bean, instance: AnyObject, values: readonly unknown[]): void {
  points.forEach(({ position }, index) => {
    if (typeof position !== 'number' && values[index] !== undefined) instance[position] = values[index];
  });
}
