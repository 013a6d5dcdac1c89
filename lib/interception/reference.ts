import { inspect } from 'node:util';
import { classOf, type Class, type Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { NEST_HOOKS, NEST_STOP_HOOKS } from '../helpers/nest-hooks.js';
import { always } from '../helpers/promises.js';
import { defineMethod, disguise } from './disguise.js';
import type { Call } from './invocation.js';
import {
  isSameObject,
  resolvesToThis,
  resolvingToReference,
  TARGET,
  targetOf,
  type AnyObject,
  type Target,
} from './target.js';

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

function instanceBehind(holder: unknown): AnyObject {
  const target = targetOf(holder) as Target;
  if ((target.instance as AnyObject | undefined) === undefined) throw new Error(target.unavailable);
  return target.instance;
}

const unlistedMethods = new WeakMap<Method, Method>();

/** A method that the class does not show, such as an object literal's, runs on the real instance like any other. */
function onRealInstance(method: Method): Method {
  const known = unlistedMethods.get(method);
  if (known) return known;
  const forwarding = new Proxy(method, {
    apply(_, receiver: unknown, args: unknown[]) {
      const instance = targetOf(receiver)?.instance ?? receiver;
      const result = method.apply(instance, args);
      return isSameObject(result, instance) ? receiver : result;
    },
  });
  unlistedMethods.set(method, forwarding);
  return forwarding;
}

function readField(reference: unknown, key: Key, declared: object): unknown {
  const instance = instanceBehind(reference);
  const value = instance[key];
  if (typeof value !== 'function') return value === instance ? reference : value;
  // In the field or accessor of a class, a function is data.
  const isData = key in declared || (classOf(instance) !== undefined && Object.hasOwn(instance, key));
  return isData ? value : onRealInstance(value as Method);
}

/** A singleton's only reference. Comparing with it is faster than reading `TARGET` from objects of many shapes. */
interface SoleReference {
  reference: object | undefined;
  target: Target | undefined;
}

/**
 * The class of the references to one kind of instance. Methods are ordinary functions on its prototype, so that a
 * call meets no proxy. The proxy behind that prototype, whose handler this is, forwards accessors and fields that were
 * added later.
 */
export class ReferenceClass implements ProxyHandler<object> {
  private readonly prototype: object;
  private readonly declared: object;
  private readonly sole: SoleReference = { reference: undefined, target: undefined };
  private readonly fields = new Map<Key, PropertyDescriptor>();

  /** `guarded` references refuse calls until their bean is built. A delegate does not: its decorator's constructor may call it. */
  constructor(
    type: Class | undefined,
    private readonly methods: ReadonlyMap<Key, { readonly call: Call; readonly original: Method | undefined }>,
    guarded: boolean,
  ) {
    this.declared = Object.create((type?.prototype as object | undefined) ?? Object.prototype) as object;
    this.prototype = Object.create(new Proxy(this.declared, this)) as object;
    markAsReference(this.prototype);
    if (type) defineMethod(this.prototype, 'constructor', type);
    defineMethod(this.prototype, inspect.custom, showInstance);
    for (const [key, { call, original }] of methods) {
      const run = guarded && NEST_HOOKS.has(key) ? this.exposingAfter(call) : call;
      // Nest 11 runs the stop hooks again if the application is closed twice.
      const isGuarded = guarded && !NEST_STOP_HOOKS.includes(key as string);
      const settling: Call = (target, args) =>
        resolvingToReference(run(target, args), target.instance, target.reference);
      const outermost = guarded && resolvesToThis(original) ? settling : run;
      defineMethod(this.prototype, key, disguise(methodFor(key, outermost, isGuarded, this.sole), key, original));
    }
  }

  create(target: Target): object {
    const reference = Object.defineProperty(Object.create(this.prototype) as object, TARGET, { value: target });
    if (target.isShared) Object.assign(this.sole, { reference, target });
    return reference;
  }

  get(declared: object, key: Key, receiver: object): unknown {
    const target = key === TARGET ? undefined : targetOf(receiver);
    const isBuilt = target?.instance !== undefined;
    if (!target || key === '__proto__' || (!isBuilt && isProbe(key))) return Reflect.get(declared, key, receiver);
    // JSON.stringify asks for this first, which is the moment to catch up with fields that were added later.
    if (key === 'toJSON') this.expose(receiver, target.instance);
    return readField(receiver, key, declared);
  }

  set(declared: object, key: Key, value: unknown, receiver: object): boolean {
    if (!targetOf(receiver)) return Reflect.set(declared, key, value, receiver);
    const instance = instanceBehind(receiver);
    instance[key] = value;
    if (Object.prototype.propertyIsEnumerable.call(instance, key)) this.exposeField(receiver, key);
    return true;
  }

  /** Gives the reference own accessors, so that spreading and listing it show the instance's fields. */
  expose(reference: object, instance: object): void {
    for (const key of Reflect.ownKeys(instance)) {
      if (Object.prototype.propertyIsEnumerable.call(instance, key)) this.exposeField(reference, key);
    }
  }

  /** Without `useDefineForClassFields`, a field that `onModuleInit` assigns does not exist before. */
  private exposingAfter(hook: Call): Call {
    return (target, args) =>
      always(
        () => hook(target, args),
        () => target.reference && this.expose(target.reference, target.instance),
      );
  }

  private exposeField(reference: object, key: Key): void {
    if (Object.hasOwn(reference, key) || !Object.isExtensible(reference)) return;
    if (this.methods.has(key)) {
      // A constructor may have bound the method to the instance. Forwarding to that would skip the chain.
      const method = (this.prototype as AnyObject)[key] as Method;
      const value = disguise(method.bind(reference), key, method);
      Object.defineProperty(reference, key, { value, enumerable: true, writable: true, configurable: true });
      return;
    }
    const { declared } = this;
    let field = this.fields.get(key);
    if (!field) {
      field = {
        enumerable: true,
        configurable: true,
        get(this: unknown) {
          return readField(this, key, declared);
        },
        set(this: unknown, value: unknown) {
          instanceBehind(this)[key] = value;
        },
      };
      this.fields.set(key, field);
    }
    Object.defineProperty(reference, key, field);
  }
}

function showInstance(this: object): unknown {
  return targetOf(this)?.instance ?? `[${this.constructor.name} reference]`;
}

function methodFor(key: Key, call: Call, guarded: boolean, sole: SoleReference): Method {
  return function (this: unknown, ...args: unknown[]) {
    const target = this === sole.reference ? sole.target : targetOf(this);
    if (target === undefined) throw detachedCall(key);
    if (guarded && target.unavailable !== undefined) throw new Error(target.unavailable);
    const result = call(target, args);
    return isSameObject(result, target.instance) ? this : result;
  };
}

export function detachedCall(key: Key): TypeError {
  return new TypeError(
    `${String(key)}() was called without its bean as "this". Bind it, or call it as bean.${String(key)}().`,
  );
}
