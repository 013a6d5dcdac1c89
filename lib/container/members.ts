import { Lifetime } from '../contexts/lifetime.js';
import type { MemberModel } from '../deployment/classes/class-model.js';
import type { Bean, Callback, Producer } from '../deployment/model.js';
import { always, andThen, boxed, settled, type Eventually } from '../helpers/promises.js';
import { checkShape } from '../interception/shapes.js';
import { callMethod, type AnyObject } from '../interception/target.js';
import type { Container, CreationalContext } from './container.js';
import { argumentsFrom, valuesFor } from './injection.js';

/** Runs `work` on what a member is called on. Dependent objects made for the call end with it. */
function withReceiver<R>(
  container: Container,
  bean: Bean,
  member: MemberModel,
  creational: Omit<CreationalContext, 'owner'>,
  work: (receiver: unknown, call: CreationalContext) => Eventually<R>,
): Eventually<R> {
  const call: CreationalContext = {
    supplied: creational.supplied,
    metadata: creational.metadata,
    owner: new Lifetime(),
  };
  const run = () =>
    member.isStatic
      ? work(member.declaringClass, call)
      : andThen(container.obtainReady(bean, call), ({ value }) => work(value, call));
  return always(run, () => call.owner.end());
}

/** Calls a disposer or observer. A test's stand-in for the bean need not have the method. */
export function invokeCallback(
  container: Container,
  { bean, member, points }: Callback,
  given: unknown,
  creational: Omit<CreationalContext, 'owner'>,
): Eventually<void> {
  return withReceiver(container, bean, member, creational, (receiver, call) => {
    if (typeof (receiver as AnyObject | undefined)?.[member.key] !== 'function') return undefined;
    return andThen(valuesFor(container, points, call), (values) => {
      const args = argumentsFrom(points, values);
      args[member.index] = given;
      return settled(callMethod(receiver, member.key, args));
    });
  });
}

/** Calls a producer or reads its field, and arranges for its disposer. */
export function callProducer(
  container: Container,
  bean: Bean,
  args: unknown[],
  creational: CreationalContext,
): Eventually<{ result: unknown }> {
  const { declaring, member, disposer } = bean.producer as Producer;
  const { owner: lifetime } = creational;
  const made = withReceiver(container, declaring, member, creational, (receiver) => {
    const source = (receiver as AnyObject | undefined)?.[member.key];
    if (member.isField) return boxed(source);
    if (typeof source === 'function') return boxed(source.apply(receiver, args));
    throw new TypeError(
      `What stands in for ${declaring.label} lacks the producer ${String(member.key)}(). Add it, or override the produced type.`,
    );
  });
  return andThen(made, ({ result: product }) => {
    checkProduct(bean, product);
    if (bean.scope === 'contextual') checkShape(bean, product);
    if (disposer && product !== null && product !== undefined)
      lifetime.onEnd(bean.label, () => invokeCallback(container, disposer, product, creational));
    return { result: product };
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
