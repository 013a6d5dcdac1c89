import { holderOf } from '../deployment/classes/class-model.js';
import { emittedReturnType } from '../deployment/classes/methods.js';
import type { Bean } from '../deployment/model.js';
import { logger } from '../helpers/log.js';
import type { AnyObject } from './target.js';

/** What a proxy cannot decide at each use: whether it can be called, and what `Array.isArray()` says of it. */
export type Shape = 'object' | 'function' | 'array';

const misshapen = new WeakSet<Bean>();

/** The shape that a bean's types declare. Undefined for a class bean, which is an object of exactly its class. */
export function declaredShape({ form, types, producer }: Bean): Shape | undefined {
  const declared: unknown[] = [...types];
  if (producer) {
    const { key, isField } = producer.member;
    const holder = holderOf(producer.member);
    declared.push(isField ? Reflect.getOwnMetadata('design:type', holder, key) : emittedReturnType(holder, key));
  }
  const isA = (base: { prototype: object }) =>
    declared.some(
      (type) =>
        type === base ||
        (typeof type === 'function' && Object.prototype.isPrototypeOf.call(base.prototype, type.prototype as object)),
    );
  if (isA(Function)) return 'function';
  if (isA(Array)) return 'array';
  return form === 'class' ? undefined : 'object';
}

/** A proxy's target, with no property that a real instance could contradict. */
export function emptyShell(shape: Shape): AnyObject {
  if (shape === 'object') return {};
  if (shape === 'array') return [] as unknown as AnyObject;
  // A bound function can be called and constructed, and has no fixed `prototype`.
  const shell = function () {}.bind(undefined) as unknown as AnyObject;
  delete shell.name;
  delete shell.length;
  return shell;
}

/** Says once that a scoped product cannot be all that it is. It is not refused, as its properties and methods work. */
export function checkShape(bean: Bean, product: unknown): void {
  const actual = typeof product === 'function' ? 'function' : Array.isArray(product) ? 'array' : 'object';
  if (actual === 'object' || misshapen.has(bean) || declaredShape(bean) === actual) return;
  misshapen.add(bean);
  const [what, loss, type] =
    actual === 'function'
      ? ['a function', 'cannot be called', 'Function']
      : ['an array', 'fails Array.isArray()', 'Array'];
  logger.error(
    `${bean.label} produced ${what}, but its scoped reference ${loss}, since no type showed that in advance. Add @Implements(${type}) to the producer.`,
  );
}
