import { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import type { MemberModel } from '../deployment/classes/class-model.js';
import type { Bean, Callback, Producer } from '../deployment/model.js';
import { always, andThen, isPromise, settled, type Eventually } from '../helpers/promises.js';
import { callMethod, type AnyObject } from '../interception/target.js';
import { argumentsFrom, type Order, type Supply } from './container.js';
import type { Adoption } from './external-objects.js';

/** Runs `work` on what a member is called on. Dependent objects made for the call end with it. */
function withReceiver<R>(
  supply: Supply,
  bean: Bean,
  member: MemberModel,
  order: Omit<Order, 'owner'>,
  work: (receiver: unknown, call: Order) => Eventually<R>,
): Eventually<R> {
  const call: Order = { supplied: order.supplied, metadata: order.metadata, owner: new Lifetime() };
  const run = () =>
    member.isStatic
      ? work(member.declaringClass, call)
      : andThen(supply.obtainReady(bean, call), ({ value }) => work(value, call));
  return always(run, () => call.owner.end());
}

/** Calls a disposer or observer. A test's stand-in for the bean need not have the method. */
export function invokeCallback(
  supply: Supply,
  { bean, member, points }: Callback,
  given: unknown,
  order: Omit<Order, 'owner'>,
): Eventually<void> {
  return withReceiver(supply, bean, member, order, (receiver, call) => {
    if (typeof (receiver as AnyObject | undefined)?.[member.key] !== 'function') return undefined;
    return andThen(supply.valuesFor(points, call), (values) => {
      const args = argumentsFrom(points, values);
      args[member.index] = given;
      return settled(callMethod(receiver, member.key, args));
    });
  });
}

/** Waits for a promise, and boxes the result so that a thenable product is not taken for one. */
export function awaited(result: unknown): Eventually<{ result: unknown }> {
  return isPromise(result) ? result.then((value) => ({ result: value })) : { result };
}

export function produce(
  supply: Supply,
  adoption: Adoption,
  bean: Bean,
  values: readonly unknown[],
  order: Order,
): Eventually<ManagedInstance> {
  const { declaring, member, disposer } = bean.producer as Producer;
  const { owner: lifetime } = order;
  const args = argumentsFrom(bean.points, values);
  const made = withReceiver(supply, declaring, member, order, (receiver) => {
    const source = (receiver as AnyObject | undefined)?.[member.key];
    if (member.isField) return awaited(source);
    if (typeof source === 'function') return awaited(source.apply(receiver, args));
    throw new TypeError(
      `What stands in for ${declaring.label} lacks the producer ${String(member.key)}(). Add it, or override the produced type.`,
    );
  });
  return andThen(made, ({ result: product }) => {
    checkProduct(bean, product);
    if (disposer && product !== null && product !== undefined)
      lifetime.onEnd(bean.label, () => invokeCallback(supply, disposer, product, order));
    return adoption.adopt(bean, product, args, lifetime);
  });
}

function checkProduct({ label, scope }: Bean, product: unknown): void {
  if (scope === 'dependent') return;
  if (product === null || product === undefined) {
    throw new TypeError(
      `${label} produced ${String(product)}, which only a @Dependent() producer may do. Return a value, or add @Dependent().`,
    );
  }
  if (scope === 'contextual' && Object(product) !== product) {
    throw new TypeError(
      `${label} produced a ${typeof product}, for which no scoped reference can stand. Produce an object that holds it.`,
    );
  }
}
