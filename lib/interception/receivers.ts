import { AsyncLocalStorage } from 'node:async_hooks';
import { targetOf, type Target } from './target.js';

const insides = new WeakMap<object, object>();
const outsides = new WeakMap<object, object>();

/**
 * The `this` of a method that was called on an object derived from a reference, such as `Object.create(bean)`.
 * It reads and writes that object. Being another identity, it lets a reference tell self-calls from outside calls.
 */
export function insideOf(derived: object): object {
  let inside = outsides.has(derived) ? derived : insides.get(derived);
  if (!inside) {
    inside = new Proxy(derived, {});
    insides.set(derived, inside);
    outsides.set(inside, derived);
  }
  return inside;
}

export const isInside = (receiver: unknown): boolean => outsides.has(receiver as object);

/** A call that is passing through decorators, and those further out. */
interface Decorating {
  readonly target: Target;
  readonly outer: Decorating | undefined;
}

/**
 * A decorator calls its one delegate, perhaps after an `await`, and cannot say for which receiver. This is not part of
 * the frame, and stays off until an object derived from a decorated bean is called.
 */
const decorating = new AsyncLocalStorage<Decorating>();

/** An unrelated `this`, such as an emitter whose listener the method is, lacks the members that a decorator uses. */
export function hasDerivedReceiver({ receiver, origin }: Target): boolean {
  return isInside(receiver) || targetOf(receiver) === origin;
}

/** Runs a decorator's method, so that what it asks of its delegate is asked of the call's receiver. */
export function keepingReceiver<T>(target: Target, decorate: () => T): T {
  const isDerived = hasDerivedReceiver(target);
  if (isDerived) target.origin.tracksReceivers = true;
  if (!target.origin.tracksReceivers) return decorate();
  return decorating.run({ target: isDerived ? target : target.origin, outer: decorating.getStore() }, decorate);
}

/** The target of the call that a decorator is serving. */
export function targetOfDelegate(target: Target): Target {
  if (!target.tracksReceivers || target.receiver !== undefined) return target;
  let call = decorating.getStore();
  while (call && call.target.origin !== target) call = call.outer;
  return call?.target ?? target;
}
