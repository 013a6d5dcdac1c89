import { inspect } from 'node:util';
import type { Class, Key } from '../annotations/bean-type.js';
import { methodsOf, type Method } from '../deployment/classes/methods.js';
import { NEST_HOOKS } from '../helpers/nest-hooks.js';
import type { Chains } from './chains.js';
import { defineMethod, disguise } from './disguise.js';
import { isProbe, markAsReference } from './reference.js';
import {
  callCurrent,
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

interface InstanceSource {
  readonly label: string;
  readonly type: Class | undefined;
  /** Known in advance only for a bean that the library constructs. */
  readonly chains: Chains | undefined;
  /** The current instance, built if need be. Throws when there can be none. */
  locate(): ContextualInstance;
  /** The current instance, only if it exists. */
  peek(): ContextualInstance | undefined;
  isActive(): boolean;
  /** Nest is still creating instances, and tools may be reading any name from any provider. */
  isStarting(): boolean;
}

/** A reference that finds its instance anew on every use. Its fields change with the instance, so it is a whole proxy. */
export function scopedReference(source: InstanceSource): object {
  const { type, label } = source;
  const prototype = Object.create((type?.prototype as object | undefined) ?? Object.prototype) as AnyObject;
  const shell = Object.create(prototype) as AnyObject;
  const methods = new Set<Key>();
  const lateMethods = new Map<Key, Method>();

  const forward = (key: Key, original: Method | undefined): Method => {
    const call = source.chains?.methods.get(key)?.call;
    const isFluent = resolvesToThis(original);
    const method = (...args: unknown[]): unknown => {
      const { value, instance, target } = source.locate();
      const result = call && target ? call(target, args) : callCurrent(value as AnyObject, key, original, value, args);
      if (isFluent) return resolvingToReference(result, instance, reference);
      return isSameObject(result, value) || isSameObject(result, instance) ? reference : result;
    };
    return disguise(method, key, original);
  };
  for (const [key, { implementation }] of methodsOf(type)) {
    if (NEST_HOOKS.has(key)) continue;
    methods.add(key);
    defineMethod(prototype, key, forward(key, implementation));
  }
  if (type) defineMethod(prototype, 'constructor', type);
  defineMethod(prototype, inspect.custom, () => source.peek()?.instance ?? `[${label}: no instance in this context]`);

  const isIdle = () => source.isStarting() && !source.isActive();
  const current = () => source.locate().instance as AnyObject;
  const read = (key: Key): unknown => {
    if (key === 'then' || NEST_HOOKS.has(key)) return undefined;
    if (key in Object.prototype || key === inspect.custom) return shell[key];
    if (!source.isActive() && (isProbe(key) || (source.isStarting() && !(key in shell)))) return undefined;
    const instance = current();
    const value = instance[key];
    if (typeof value !== 'function' || !isMethodOf(source.locate(), key)) return value === instance ? reference : value;
    // A method that the declared type does not show, such as an abstract one.
    if (!lateMethods.has(key)) lateMethods.set(key, forward(key, undefined));
    return lateMethods.get(key);
  };

  // A spy replaces a method on the shell, where it holds for every context.
  const reference: object = new Proxy(shell, {
    get: (_, key) => (methods.has(key) ? shell[key] : read(key)),
    set: (_, key, value) =>
      methods.has(key)
        ? Reflect.defineProperty(shell, key, { value, writable: true, configurable: true })
        : Reflect.set(current(), key, value),
    has: (_, key) =>
      key in shell ? !NEST_HOOKS.has(key) : !(isIdle() || (isProbe(key) && !source.isActive())) && key in current(),
    deleteProperty: (_, key) => Reflect.deleteProperty(methods.has(key) ? shell : current(), key),
    defineProperty: (_, key, descriptor) =>
      Reflect.defineProperty(methods.has(key) ? shell : current(), key, descriptor),
    ownKeys: () => (isIdle() ? [] : Object.getOwnPropertyNames(current()).filter((key) => !methods.has(key))),
    getOwnPropertyDescriptor: (_, key) => {
      if (methods.has(key) || key === 'constructor' || isIdle() || (isProbe(key) && !source.isActive()))
        return Reflect.getOwnPropertyDescriptor(shell, key);
      const descriptor = Reflect.getOwnPropertyDescriptor(current(), key);
      return descriptor && { ...descriptor, configurable: true };
    },
    // Freezing the shell would make the proxy's answers about any instance's fields illegal.
    preventExtensions: () => false,
  });
  markAsReference(reference);
  return reference;
}

/** A function in an own field is data, unless something wraps it. */
function isMethodOf({ instance, target }: ContextualInstance, key: Key): boolean {
  return !Object.hasOwn(instance as object, key) || target?.plan?.methods.some((method) => method.key === key) === true;
}
