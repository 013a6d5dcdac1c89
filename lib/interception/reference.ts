import { inspect } from 'node:util';
import type { Class, Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { NEST_HOOKS } from '../lifecycle/hooks.js';
import { defineMethod, disguise } from './disguise.js';
import type { Call } from './invocation.js';
import { TARGET, targetOf, type Instance, type Target } from './target.js';

const references = new WeakSet<object>();

/** For a prototype, or for a proxy that is a reference by itself. */
export function markAsReference(prototypeOrProxy: object): void {
  references.add(prototypeOrProxy);
}

export function isMarkedAsReference(prototypeOrProxy: unknown): boolean {
  return references.has(prototypeOrProxy as object);
}

/** What tools read from any provider, to learn what kind of thing it is. */
export function isProbe(key: Key): boolean {
  return typeof key === 'symbol' || key === 'then' || key === 'toJSON' || NEST_HOOKS.has(key);
}

function instanceBehind(holder: unknown): Instance {
  const target = targetOf(holder) as Target;
  if ((target.instance as Instance | undefined) === undefined) throw new Error(target.unavailable);
  return target.instance;
}

/**
 * The class of the references to one kind of instance. Methods are ordinary functions on its prototype, so that a
 * call meets no proxy. The proxy behind that prototype forwards accessors, and fields that were added later.
 */
export class ReferenceClass {
  private readonly prototype: object;
  private readonly fields = new Map<Key, PropertyDescriptor>();

  /** A delegate is not `guarded`: it works while its decorator is still being built. */
  constructor(
    type: Class | undefined,
    private readonly methods: ReadonlyMap<Key, { readonly call: Call; readonly original: Method | undefined }>,
    guarded: boolean,
  ) {
    const base = Object.create((type?.prototype as object | undefined) ?? Object.prototype) as object;
    this.prototype = Object.create(new Proxy(base, this.forwarding())) as object;
    markAsReference(this.prototype);
    if (type) defineMethod(this.prototype, 'constructor', type);
    defineMethod(this.prototype, inspect.custom, function (this: unknown) {
      return targetOf(this)?.instance ?? `[${type?.name ?? 'Object'} reference]`;
    });
    for (const [key, { call, original }] of methods) {
      defineMethod(this.prototype, key, disguise(methodFor(key, call, guarded), key, original));
    }
  }

  create(target: Target): object {
    return Object.defineProperty(Object.create(this.prototype) as object, TARGET, { value: target });
  }

  /** Gives the reference own accessors, so that spreading and listing it show the instance's fields. */
  expose(reference: object, instance: object): void {
    for (const key of Object.keys(instance)) this.exposeField(reference, key);
  }

  private exposeField(reference: object, key: Key): void {
    // A constructor may have bound a method to the instance. Forwarding to that would skip the chain.
    if (this.methods.has(key) || !Object.isExtensible(reference)) return;
    let field = this.fields.get(key);
    if (!field) {
      field = {
        enumerable: true,
        configurable: true,
        get(this: unknown) {
          return instanceBehind(this)[key];
        },
        set(this: unknown, value: unknown) {
          instanceBehind(this)[key] = value;
        },
      };
      this.fields.set(key, field);
    }
    Object.defineProperty(reference, key, field);
  }

  private forwarding(): ProxyHandler<object> {
    return {
      get: (base, key, receiver: object): unknown => {
        const target = key === TARGET ? undefined : targetOf(receiver);
        const isBuilt = target?.instance !== undefined;
        if (!target || key === '__proto__' || (!isBuilt && isProbe(key))) return Reflect.get(base, key, receiver);
        const value = instanceBehind(receiver)[key];
        return value === target.instance ? receiver : value;
      },
      set: (base, key, value: unknown, receiver: object) => {
        if (!targetOf(receiver)) return Reflect.set(base, key, value, receiver);
        const instance = instanceBehind(receiver);
        instance[key] = value;
        if (Object.prototype.propertyIsEnumerable.call(instance, key)) this.exposeField(receiver, key);
        return true;
      },
    };
  }
}

function methodFor(key: Key, call: Call, guarded: boolean): Method {
  return function (this: unknown, ...args: unknown[]) {
    const target = targetOf(this);
    if (target === undefined) throw detachedCall(key);
    if (guarded && target.unavailable !== undefined) throw new Error(target.unavailable);
    const result = call(target, args);
    return result === target.instance ? this : result;
  };
}

export function detachedCall(key: Key): TypeError {
  return new TypeError(
    `${String(key)}() was called without its bean as "this". Bind it, or call it as bean.${String(key)}().`,
  );
}
