import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import { isShared, type Bean, type Point } from '../deployment/model.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import type { AnyObject } from '../interception/target.js';
import { unmanaged, withoutWaiting, type Container } from './container.js';
import { argumentsFrom, injectProperties } from './injection.js';

export type PreparedCreation = (owner: Lifetime) => ManagedInstance;

/**
 * The creation path of a scoped bean for which only construction and injection have anything to do, as is true of most.
 * What it injects is found once, so that a request pays for its constructor and little else. Undefined for any other bean.
 */
export function prepareCreation(container: Container, bean: Bean): PreparedCreation | undefined {
  const { form, model, points, interception, traits, scopeType, construction } = bean;
  const hasCallbacks = model.callbacks.postConstruct.length + model.callbacks.preDestroy.length > 0;
  if (form !== 'class' || interception || hasCallbacks || traits.autoClose || isStoredScope(scopeType))
    return undefined;
  if (bean.dormant || construction?.referencedEarly || construction?.early.size) return undefined;
  const sources = points.map((point) => sourceOf(container, point));
  if (!sources.every((source) => source !== undefined)) return undefined;

  const type = model.type as new (...args: unknown[]) => AnyObject;
  if (points.length === 0) return () => unmanaged(new type());
  return (owner) => {
    const values = sources.map((source) => source(owner));
    const instance = new type(...argumentsFrom(points, values));
    injectProperties(bean, instance, values);
    return unmanaged(instance);
  };
}

/** Undefined unless the point's value is at hand, and needs no destroying. */
function sourceOf(container: Container, { injection }: Point): ((owner: Lifetime) => unknown) | undefined {
  if (injection.kind !== 'bean') return undefined;
  const { bean } = injection;
  const obtain = (owner: Lifetime) => withoutWaiting(container.obtain(bean, { owner }), bean).value;
  if (bean.provider.role === 'request') return obtain;
  const isFixed = bean.scope === 'contextual' || (isShared(bean) && container.nest.peek(bean) !== undefined);
  if (!isFixed || bean.provider.role === 'inquirer') return undefined;
  const value = obtain(container.lifetime);
  return () => value;
}
