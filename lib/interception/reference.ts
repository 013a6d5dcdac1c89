import { inspect } from 'node:util';
import { classOf, markAsHarmlessProxy, type Class, type Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { memoized } from '../helpers/collections.js';
import { NEST_HOOKS, NEST_STOP_HOOKS } from '../helpers/nest-hooks.js';
import { always } from '../helpers/promises.js';
import { defineMethod, disguise } from './disguise.js';
import { insideOf, isInside, targetOfDelegate } from './receivers.js';
import {
  isSameObject,
  resolvesToThis,
  resolvingToReference,
  TARGET,
  targetOf,
  type AnyObject,
  type Call,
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

export function detachedCall(key: Key): TypeError {
  return new TypeError(
    `${String(key)}() was taken from a prototype and called without a bean as "this". Take it from the bean: bean.${String(key)}.`,
  );
}

/** The reference that a method was read from. Comparing with it is faster than reading `TARGET` from many shapes. */
interface Owner {
  reference: object;
  target: Target | undefined;
}

interface ReferenceMethod {
  readonly call: Call;
  readonly original: Method | undefined;
}

/**
 * The class of the references to one kind of instance. Methods are ordinary functions on its prototype, so that a
 * call meets no proxy. The proxy behind that prototype, whose handler this is, forwards accessors and fields that were
 * added later.
 */
export class ReferenceClass implements ProxyHandler<object> {
  private readonly prototype: AnyObject;
  private readonly declared: object;
  /** The owner of the methods on the prototype. It has a target only if the bean has just one instance. */
  private readonly sole: Owner = { reference: {}, target: undefined };
  private readonly fields = new Map<Key, PropertyDescriptor>();
  private prototypeForMany: object | undefined;

  /** A reference refuses calls until its bean is built. A delegate does not: its decorator's constructor may call it. */
  constructor(
    type: Class | undefined,
    private readonly methods: ReadonlyMap<Key, ReferenceMethod>,
    private readonly role: 'reference' | 'delegate',
  ) {
    this.declared = Object.create((type?.prototype as object | undefined) ?? Object.prototype) as object;
    this.prototype = Object.create(new Proxy(this.declared, this)) as AnyObject;
    markAsReference(this.prototype);
    if (type) defineMethod(this.prototype, 'constructor', type);
    defineMethod(this.prototype, inspect.custom, showInstance);
    for (const key of methods.keys()) defineMethod(this.prototype, key, this.methodFor(key, this.sole));
  }

  create(target: Target): object {
    const isSole = target.isShared && (this.sole.target ?? target) === target;
    const prototype = isSole ? this.prototype : (this.prototypeForMany ??= this.givingOwnMethods());
    const reference = Object.defineProperty(Object.create(prototype) as object, TARGET, { value: target });
    if (isSole) Object.assign(this.sole, { reference, target });
    if (this.role === 'reference') target.methods = this.methods;
    return reference;
  }

  get(declared: object, key: Key, receiver: object): unknown {
    const target = key === TARGET ? undefined : targetOf(receiver);
    const isBuilt = target?.instance !== undefined;
    if (!target || key === '__proto__' || (!isBuilt && isProbe(key))) return Reflect.get(declared, key, receiver);
    // JSON.stringify asks for this first, which is the moment to catch up with fields that were added later.
    if (key === 'toJSON' && target.hasReference(receiver)) this.expose(receiver, target.instance);
    return this.read(receiver, key);
  }

  set(declared: object, key: Key, value: unknown, receiver: object): boolean {
    const target = targetOf(receiver);
    if (!target) return Reflect.set(declared, key, value, receiver);
    this.write(receiver, key, value);
    if (target.hasReference(receiver) && isEnumerable(target.instance, key)) this.exposeField(receiver, key);
    return true;
  }

  /** The trap is not told who asks, so only a bean with one instance can show fields that were added later. */
  has(declared: object, key: Key): boolean {
    const instance: object | undefined = this.sole.target?.instance;
    return key in (instance ?? declared);
  }

  /** Gives the reference own accessors, so that spreading and listing it show the instance's fields. */
  expose(reference: object, instance: object): void {
    for (const key of Reflect.ownKeys(instance)) if (isEnumerable(instance, key)) this.exposeField(reference, key);
  }

  private methodFor(key: Key, owner: Owner): Method {
    const { call: chain, original } = this.methods.get(key) as ReferenceMethod;
    const isReference = this.role === 'reference';
    const inner = isReference && NEST_HOOKS.has(key) ? this.exposingAfter(chain) : chain;
    const isFluent = isReference && resolvesToThis(original);
    const call: Call = isFluent
      ? { run: (target, args) => resolvingToReference(inner.run(target, args), target.instance, target.reference) }
      : inner;
    // Nest 11 runs the stop hooks again if the application is closed twice.
    const isGuarded = isReference && !NEST_STOP_HOOKS.includes(key as string);

    const callOnOther = (receiver: unknown, args: unknown[]): unknown => {
      const linked = targetOf(receiver);
      const isDerived = this.isAncestorOf(receiver);
      const target = isDerived ? (linked ?? owner.target) : owner.target;
      // A copy of one reference among several belongs to none of their instances.
      if (!target && isDerived && original) return Reflect.apply(original, receiver, args);
      if (!target) throw detachedCall(key);
      if (isGuarded && target.unavailable !== undefined) throw new Error(target.unavailable);
      if (isDerived && isInside(receiver)) return Reflect.apply(target.instance[key] as Method, receiver, args);

      let self = receiver;
      if (linked?.hasReference(receiver)) self = linked.instance;
      else if (isDerived) self = insideOf(receiver as object);
      const result = call.run(target.calledOn(self), args);
      if (isSameObject(result, self)) return receiver;
      if (isSameObject(result, target.instance)) return isReference ? target.reference : owner.reference;
      return isFluent && self !== receiver ? resolvingToReference(result, self, receiver) : result;
    };

    const method = function (this: unknown, ...args: unknown[]) {
      if (this !== owner.reference) return callOnOther(this, args);
      const target = owner.target as Target;
      if (isGuarded && target.unavailable !== undefined) throw new Error(target.unavailable);
      const result = call.run(target, args);
      return isSameObject(result, target.instance) ? this : result;
    };
    return disguise(method, key, original);
  }

  /**
   * Among several instances, `items.map(bean.method)` can find the right one only through a method of its own.
   * A reference gets each when it is first read. To a scanner, the prototype still shows ordinary methods.
   */
  private givingOwnMethods(): object {
    const prototype = new Proxy(this.prototype, {
      get: (common, key, receiver: object) => {
        const target = this.methods.has(key) ? targetOf(receiver) : undefined;
        if (!target) return Reflect.get(common, key, receiver);
        const reference = (
          this.role === 'reference' ? target.reference : target.delegates.find((one) => this.isAncestorOf(one))
        ) as object;
        const value = this.methodFor(key, { reference, target });
        if (!Object.hasOwn(reference, key))
          Reflect.defineProperty(reference, key, { value, writable: true, configurable: true });
        return value;
      },
    });
    markAsReference(prototype);
    markAsHarmlessProxy(prototype);
    return prototype;
  }

  /** True of this class's references, and of what is derived from them. */
  private isAncestorOf(object: unknown): boolean {
    const isAbove = (prototype: object | undefined) =>
      prototype !== undefined && Object.prototype.isPrototypeOf.call(prototype, object as object);
    return isAbove(this.prototype) || isAbove(this.prototypeForMany);
  }

  /** What an accessor gets as `this`, and where a new field goes: the instance, or an object that inherits from it. */
  private subjectOf(holder: object, target: Target): unknown {
    if (!target.hasReference(holder) && !Object.hasOwn(holder, TARGET)) return insideOf(holder);
    return (this.role === 'delegate' ? targetOfDelegate(target).receiver : undefined) ?? target.instance;
  }

  private read(holder: object, key: Key): unknown {
    const target = builtTargetOf(holder);
    const { instance } = target;
    const subject = this.subjectOf(holder, target);
    // A delegate shows the receiver of the call that its decorator is serving.
    const isDirect = subject === instance || target.hasReference(holder);
    const value: unknown = isDirect ? (subject as AnyObject)[key] : Reflect.get(instance, key, subject);
    if (typeof value !== 'function') {
      if (value === subject) return holder;
      return value === instance ? target.reference : value;
    }
    // In the field or accessor of a class, a function is data.
    const isData = key in this.declared || (classOf(instance) !== undefined && Object.hasOwn(instance, key));
    return isData || subject !== instance ? value : onRealInstance(value as Method);
  }

  private write(holder: object, key: Key, value: unknown): void {
    const target = builtTargetOf(holder);
    const subject = this.subjectOf(holder, target);
    if (subject === target.instance || target.hasReference(holder)) (subject as AnyObject)[key] = value;
    else if (!Reflect.set(target.instance, key, value, subject))
      throw new TypeError(`Cannot assign to ${String(key)} of an object derived from ${target.label}.`);
  }

  /** Without `useDefineForClassFields`, a field that `onModuleInit` assigns does not exist before. */
  private exposingAfter(hook: Call): Call {
    const expose = (target: Target) => target.reference && this.expose(target.reference, target.instance);
    return {
      run: (target, args) =>
        always(
          () => hook.run(target, args),
          () => expose(target),
        ),
    };
  }

  private exposeField(reference: object, key: Key): void {
    if (isEnumerable(reference, key) || !Object.isExtensible(reference)) return;
    if (this.methods.has(key)) {
      // A constructor may have bound the method to the instance. Forwarding to that would skip the chain.
      const target = targetOf(reference) as Target;
      const value = this.methodFor(key, { reference, target });
      // What replaced the method may have properties, as a debounced function has `cancel()`.
      const own = target.instance[key];
      if (typeof own === 'function') disguise(value, key, own as Method);
      Object.defineProperty(reference, key, { value, enumerable: true, writable: true, configurable: true });
      return;
    }
    if (Object.hasOwn(reference, key)) return;
    let field = this.fields.get(key);
    if (!field) {
      const read = (holder: object) => this.read(holder, key);
      const write = (holder: object, value: unknown) => this.write(holder, key, value);
      field = {
        enumerable: true,
        configurable: true,
        get(this: object) {
          return read(this);
        },
        set(this: object, value: unknown) {
          write(this, value);
        },
      };
      this.fields.set(key, field);
    }
    Object.defineProperty(reference, key, field);
  }
}

const isEnumerable = (holder: object, key: Key): boolean => Object.prototype.propertyIsEnumerable.call(holder, key);

function builtTargetOf(holder: object): Target {
  const target = targetOf(holder) as Target;
  if ((target.instance as AnyObject | undefined) === undefined) throw new Error(target.unavailable);
  return target;
}

/** A method that the class does not show, such as an object literal's, runs on the real instance like any other. */
const onRealInstance = memoized((method: Method) => {
  return new Proxy(method, {
    apply(_, receiver: unknown, args: unknown[]) {
      const target = targetOf(receiver);
      const self = target?.hasReference(receiver) ? target.instance : receiver;
      const result = method.apply(self, args);
      return isSameObject(result, self) ? receiver : result;
    },
  });
});

function showInstance(this: object): unknown {
  return targetOf(this)?.instance ?? `[${this.constructor.name} reference]`;
}
