import type { Class, Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { HotPath } from '../helpers/hot-path.js';
import { uninstrumented } from '../helpers/instrumented.js';
import type { Chains } from './chains.js';
import { disguise } from './disguise.js';
import { insideOf, isInside } from './receivers.js';
import type { ReplacedMethods } from './replaced-methods.js';
import type { Shape } from './shapes.js';
import {
  callMethod,
  isSameObject,
  resolvesToThis,
  resolvingToReference,
  type AnyObject,
  type Target,
} from './target.js';

/** An object as its callers should get it, and as it really is. */
export interface ContextualInstance {
  readonly value: unknown;
  readonly instance: unknown;
  readonly target: Target | undefined;
}

export interface InstanceSource {
  readonly label: string;
  readonly type: Class | undefined;
  /** Set for a product, whose `type` may be only an ancestor of its class, or unknown. */
  readonly productShape?: Shape | undefined;
  /** Known in advance only for a bean that the library constructs. */
  readonly chains: Chains | undefined;
  /** The current instance, built if need be. Throws when there can be none. */
  locate(): ContextualInstance;
  /** The current instance, only if it exists. */
  peek(): ContextualInstance | undefined;
  isActive(): boolean;
  /** This code runs for a request or another context, even if that has ended or is not of the bean's scope. */
  isInContext?(): boolean;
  /** Nest is still creating instances, and tools may be reading any name from any provider. */
  isStarting(): boolean;
}

/** A scoped reference answers to this with itself, and so do objects derived from it, proxies included. */
export const REFERENCE = Symbol('nestjs-cdi:scoped-reference');

interface MethodOwner {
  readonly reference: object;
  readonly replaced: ReplacedMethods | undefined;
}

/** A scoped reference's stand-in for one method. It finds the current instance at each call. */
export function scopedMethod(owner: MethodOwner, source: InstanceSource, key: Key, original: Method): Method {
  const call = source.chains?.methods.get(key)?.call;
  const isFluent = resolvesToThis(original);

  /** For a receiver that is not the reference, and for a method that has been assigned since it was read. */
  const callOnOther = (receiver: unknown, args: unknown[]): unknown => {
    const { value, instance, target } = source.locate();
    const isDerived =
      uninstrumented(receiver) !== owner.reference && (receiver as AnyObject | null | undefined)?.[REFERENCE];
    const self = isDerived === owner.reference ? insideOf(receiver as object) : undefined;
    const plain = owner.replaced?.originalOf(instance, key) ?? ((instance as AnyObject)[key] as Method);
    const chain = call ?? target?.methods?.get(key)?.call;
    let result: unknown;
    if (self && isInside(receiver)) result = Reflect.apply(plain, self, args);
    else if (chain && target)
      result = chain.run(self ? Object.assign(target.calledOn(self), { reference: owner.reference }) : target, args);
    else result = Reflect.apply(plain, self ?? instance, args);
    if (self) {
      if (isSameObject(result, self)) return receiver;
      if (isFluent) return resolvingToReference(result, self, receiver);
    }
    return outward(result, value, instance);
  };
  const outward = (result: unknown, value: unknown, instance: unknown): unknown => {
    if (isFluent) return resolvingToReference(result, instance, owner.reference);
    return isSameObject(result, value) || isSameObject(result, instance) ? owner.reference : result;
  };
  const direct = new HotPath((copy) => copy(callWithFew)(key));
  const callInGeneral = (receiver: unknown, ...args: unknown[]): unknown => {
    if (!isUsual(receiver)) return callOnOther(receiver, args);
    const { value, instance, target } = source.locate();
    return outward(call && target ? call.run(target, args) : callMethod(value, key, args), value, instance);
  };
  const isUsual = (receiver: unknown) => receiver === owner.reference && owner.replaced === undefined;
  const method = function (this: unknown, ...args: unknown[]) {
    // V8 makes no array of arguments that are only read or spread.
    if (call !== undefined || args.length > 2 || !isUsual(this)) return callInGeneral(this, ...args);
    const { value, instance } = source.locate();
    const count = args.length;
    const result = direct.run(
      value as AnyObject,
      count,
      count > 0 ? args[0] : undefined,
      count > 1 ? args[1] : undefined,
    );
    return typeof result === 'object' || typeof result === 'function' ? outward(result, value, instance) : result;
  };
  return disguise(method, key, original);
}

/** A template: see `Copier`. */
function callWithFew(key: Key): (receiver: AnyObject, count: number, first: unknown, second: unknown) => unknown {
  return function (receiver, count, first, second) {
    if (count === 0) return (receiver[key] as Method)();
    return count === 1 ? (receiver[key] as Method)(first) : (receiver[key] as Method)(first, second);
  };
}
