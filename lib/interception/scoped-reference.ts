import { inspect } from 'node:util';
import type { Class, Key } from '../annotations/bean-type.js';
import { methodsOf, type Method } from '../deployment/classes/methods.js';
import { HotPath, isHot } from '../helpers/hot-path.js';
import { NEST_HOOKS } from '../helpers/nest-hooks.js';
import type { Chains } from './chains.js';
import { defineMethod, disguise } from './disguise.js';
import { insideOf, isInside } from './receivers.js';
import { isProbe, markAsReference } from './reference.js';
import { ReplacedMethods } from './replaced-methods.js';
import { emptyShell, type Shape } from './shapes.js';
import {
  callMethod,
  isSameObject,
  resolvesToThis,
  resolvingToReference,
  TARGET,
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
const REFERENCE = Symbol('nestjs-cdi:scoped-reference');

/** A reference that finds its instance anew on every use. Its fields change with the instance, so it is a whole proxy. */
export function scopedReference(source: InstanceSource): object {
  return new ScopedReference(source).reference;
}

type Read = (shell: AnyObject, key: Key, receiver: object) => unknown;

/** Every other read passes all the shortcuts first. */
const MOST_SHORTCUTS = 8;

class ScopedReference implements ProxyHandler<AnyObject> {
  /** The trap. It is a field, which V8 finds sooner than a method, and each hot method puts a shortcut in front of it. */
  get: Read = (shell, key, receiver) => this.read(shell, key, receiver);
  readonly reference: object;
  /** The proxy's target. It inherits the declared methods, and a spy that is set outside a context goes on it. */
  private readonly shell: AnyObject;
  private readonly methods = new Set<Key>();
  /** By the function that they stand for: methods that the declared type does not show, such as abstract ones. */
  private readonly lateMethods = new WeakMap<object, Method>();
  /** Undefined until a method is assigned, which few programs do. */
  replaced: ReplacedMethods | undefined;
  private shortcuts = 0;

  constructor(private readonly source: InstanceSource) {
    const { label, productShape = 'object' } = source;
    // `call()` and `bind()` are left to act on the reference, so that a bound copy follows the context too.
    const type = source.type === Function ? undefined : source.type;
    const empty = emptyShell(productShape);
    const prototype = Object.create((type?.prototype ?? Object.getPrototypeOf(empty)) as object) as object;
    this.shell = Object.setPrototypeOf(empty, prototype) as AnyObject;
    for (const [key, { implementation }] of methodsOf(type)) {
      if (NEST_HOOKS.has(key)) continue;
      this.methods.add(key);
      defineMethod(prototype, key, this.forward(key, implementation));
    }
    if (type) defineMethod(prototype, 'constructor', type);
    defineMethod(prototype, inspect.custom, () => source.peek()?.instance ?? `[${label}: no instance in this context]`);
    this.reference = new Proxy(this.shell, this);
    markAsReference(this.reference);
  }

  private read(shell: AnyObject, key: Key, receiver: object): unknown {
    if (this.methods.has(key) && (this.replaced === undefined || !this.isReplaced(key))) return shell[key];
    if (key === REFERENCE) return this.reference;
    if (key === 'then' || NEST_HOOKS.has(key)) return undefined;
    if (this.isAnsweredByShell(key)) return shell[key];
    const { source } = this;
    if (!source.isActive() && (this.isProbe(key) || (source.isStarting() && !(key in shell)))) return undefined;

    const located = source.locate();
    const instance = located.instance as AnyObject;
    const subject = this.isInheritor(receiver) ? insideOf(receiver) : instance;
    const value: unknown = subject === instance ? instance[key] : Reflect.get(instance, key, subject);
    if (value === subject) return receiver;
    if (value === instance) return this.reference;
    // `Array.isArray()` is what JSON asks, and a reference whose shape was not declared cannot pass that.
    if (key === 'toJSON' && value === undefined && Array.isArray(instance)) return () => this.current();
    if (typeof value !== 'function' || this.isReplaced(key) || !isMethodOf(located, key)) return value;
    if (!this.lateMethods.has(value)) this.lateMethods.set(value, this.forward(key, value as Method));
    return this.lateMethods.get(value);
  }

  set(shell: AnyObject, key: Key, value: unknown, receiver: object): boolean {
    if (this.isInheritor(receiver))
      return Reflect.set(this.methods.has(key) ? shell : this.current(), key, value, insideOf(receiver));
    if (this.isSpy(key)) return Reflect.defineProperty(shell, key, { value, writable: true, configurable: true });
    return this.change(key, value, (instance) => Reflect.set(instance, key, value));
  }

  defineProperty(shell: AnyObject, key: Key, descriptor: PropertyDescriptor): boolean {
    if (this.isSpy(key)) return Reflect.defineProperty(shell, key, descriptor);
    return this.change(key, descriptor.value, (instance) => Reflect.defineProperty(instance, key, descriptor));
  }

  deleteProperty(shell: AnyObject, key: Key): boolean {
    const isMethod = this.methods.has(key) || (this.replaced?.keys.has(key) === true && !this.source.isActive());
    if (isMethod && !this.isReplaced(key)) return Reflect.deleteProperty(shell, key);
    const instance = this.current();
    return this.replaced?.restore(instance, key) === true || Reflect.deleteProperty(instance, key);
  }

  has(shell: AnyObject, key: Key): boolean {
    if (key in shell) return !NEST_HOOKS.has(key);
    return !this.isUnanswerable(key) && key in this.current();
  }

  ownKeys(shell: AnyObject): Key[] {
    if (this.isIdle()) return Array.isArray(shell) ? ['length'] : [];
    const instance = this.current();
    const isStub = (key: Key) => this.methods.has(key) && !Object.prototype.propertyIsEnumerable.call(instance, key);
    return Reflect.ownKeys(instance).filter((key) => key !== TARGET && !isStub(key));
  }

  getOwnPropertyDescriptor(shell: AnyObject, key: Key): PropertyDescriptor | undefined {
    const ofShell = Reflect.getOwnPropertyDescriptor(shell, key);
    if (key === 'constructor' || this.isUnanswerable(key)) return ofShell;
    if (this.methods.has(key)) {
      const instance = this.source.peek()?.instance;
      const isField = instance !== undefined && Object.prototype.propertyIsEnumerable.call(instance, key);
      const value = this.read(shell, key, this.reference);
      return isField ? { value, writable: true, enumerable: true, configurable: true } : ofShell;
    }
    const descriptor = Reflect.getOwnPropertyDescriptor(this.current(), key);
    // A proxy must agree with its target on whether a property is fixed, and only an array's length is.
    if (ofShell?.configurable === false) return { ...ofShell, value: descriptor?.value };
    return descriptor && { ...descriptor, configurable: true };
  }

  getPrototypeOf(shell: AnyObject): object | null {
    return Reflect.getPrototypeOf(this.showsProduct() ? this.current() : shell);
  }

  setPrototypeOf(_: AnyObject, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.current(), prototype);
  }

  apply(_: AnyObject, receiver: unknown, args: unknown[]): unknown {
    const product = this.current() as unknown as Method;
    const result = Reflect.apply(product, receiver, args);
    return result === product ? this.reference : result;
  }

  construct(_: AnyObject, args: unknown[], newTarget: object): object {
    const product = this.current() as unknown as Class;
    return Reflect.construct(product, args, (newTarget === this.reference ? product : newTarget) as Class) as object;
  }

  /** Freezing the shell would make the proxy's answers about any instance's fields illegal. */
  preventExtensions(): boolean {
    return false;
  }

  private forward(key: Key, original: Method): Method {
    const { source } = this;
    const call = source.chains?.methods.get(key)?.call;
    const isFluent = resolvesToThis(original);

    /** For a receiver that is not the reference, and for a method that has been assigned since it was read. */
    const callOnOther = (receiver: unknown, args: unknown[]): unknown => {
      const { value, instance, target } = source.locate();
      const isDerived = receiver !== this.reference && (receiver as AnyObject | null | undefined)?.[REFERENCE];
      const self = isDerived === this.reference ? insideOf(receiver as object) : undefined;
      const plain = this.replaced?.originalOf(instance, key) ?? ((instance as AnyObject)[key] as Method);
      const chain = call ?? target?.methods?.get(key)?.call;
      let result: unknown;
      if (self && isInside(receiver)) result = Reflect.apply(plain, self, args);
      else if (chain && target)
        result = chain.run(self ? Object.assign(target.calledOn(self), { reference: this.reference }) : target, args);
      else result = Reflect.apply(plain, self ?? instance, args);
      if (self) {
        if (isSameObject(result, self)) return receiver;
        if (isFluent) return resolvingToReference(result, self, receiver);
      }
      return outward(result, value, instance);
    };
    const outward = (result: unknown, value: unknown, instance: unknown): unknown => {
      if (isFluent) return resolvingToReference(result, instance, this.reference);
      return isSameObject(result, value) || isSameObject(result, instance) ? this.reference : result;
    };
    const direct = new HotPath((copy) => {
      if (isHot(copy) && this.methods.has(key) && this.shortcuts++ < MOST_SHORTCUTS)
        this.get = copy(readMethod)(this, this.shell, key, this.get);
      return copy(callWithFew)(key);
    });
    const callInGeneral = (receiver: unknown, ...args: unknown[]): unknown => {
      if (!isUsual(receiver)) return callOnOther(receiver, args);
      const { value, instance, target } = source.locate();
      return outward(call && target ? call.run(target, args) : callMethod(value, key, args), value, instance);
    };
    const isUsual = (receiver: unknown) => receiver === this.reference && this.replaced === undefined;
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

  /** A function that takes a method's place often calls what was there before, and that must not lead back to it. */
  private change(key: Key, value: unknown, write: (instance: AnyObject) => boolean): boolean {
    const located = this.source.locate();
    const { target } = located;
    const instance = located.instance as AnyObject;
    if (!this.methods.has(key) && (typeof value !== 'function' || !isMethodOf(located, key))) return write(instance);
    const before = this.replaced?.originalOf(instance, key) ?? (instance[key] as Method);
    const isPutBack = value === (this.methods.has(key) ? this.shell[key] : this.lateMethods.get(before));
    if (isPutBack) {
      this.replaced?.restore(instance, key);
      return true;
    }
    if (!write(instance)) return false;
    (this.replaced ??= new ReplacedMethods()).note(instance, key, before);
    const hasStub = target?.plan?.methods.some((method) => method.key === key && method.interceptsSelfCalls);
    if (target && !hasStub) (target.implementations ??= new Map()).set(key, before);
    return true;
  }

  private current(): AnyObject {
    return this.source.locate().instance as AnyObject;
  }

  private isReplaced(key: Key): boolean {
    return this.replaced?.originalOf(this.source.peek()?.instance, key) !== undefined;
  }

  /** It will hold in every context, so work that has outlived its request must not get here. */
  private isSpy(key: Key): boolean {
    const { source } = this;
    return (
      (this.methods.has(key) || this.replaced?.keys.has(key) === true) && !source.isActive() && !source.isInContext?.()
    );
  }

  /** It inherits from the reference, so writes stay on it. A proxy of the reference passes them on. */
  private isInheritor(receiver: object): boolean {
    return receiver !== this.reference && Object.prototype.isPrototypeOf.call(this.reference, receiver);
  }

  private isIdle(): boolean {
    return this.source.isStarting() && !this.source.isActive();
  }

  private isUnanswerable(key: Key): boolean {
    return this.isIdle() || (this.isProbe(key) && !this.source.isActive());
  }

  /** `bind()` reads a function's name and length. */
  private isProbe(key: Key): boolean {
    return isProbe(key) || (typeof this.shell === 'function' && (key === 'name' || key === 'length'));
  }

  /** Only the product itself can tell its class. Tools ask any object for that, so asking never throws. */
  private showsProduct(): boolean {
    const { source } = this;
    if (source.productShape === undefined || !source.isActive()) return false;
    try {
      return (source.isStarting() ? source.peek() : source.locate()) !== undefined;
    } catch {
      return false;
    }
  }

  /** What every object or function has. Tools use these outside any context. */
  private isAnsweredByShell(key: Key): boolean {
    if (key === inspect.custom) return true;
    if (typeof this.shell === 'function' && (key === 'call' || key === 'apply' || key === 'bind')) return true;
    return key in Object.prototype && !this.isReplaced(key) && !this.showsProduct();
  }
}

/** A template: see `Copier`. */
function readMethod(owner: ScopedReference, shell: AnyObject, method: Key, otherwise: Read): Read {
  return function (_, key, receiver) {
    return key === method && owner.replaced === undefined ? shell[method] : otherwise(shell, key, receiver);
  };
}

/** A template: see `Copier`. */
function callWithFew(key: Key): (receiver: AnyObject, count: number, first: unknown, second: unknown) => unknown {
  return function (receiver, count, first, second) {
    if (count === 0) return (receiver[key] as Method)();
    return count === 1 ? (receiver[key] as Method)(first) : (receiver[key] as Method)(first, second);
  };
}

/** A function in a field, or one that a getter gives, is data, unless something wraps it. */
function isMethodOf({ instance, target }: ContextualInstance, key: Key): boolean {
  if (key === 'constructor') return false;
  if (target?.plan?.methods.some((method) => method.key === key)) return true;
  for (let holder = instance; holder !== null; holder = Object.getPrototypeOf(holder)) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key);
    // The static methods of a class are its own properties, but not enumerable.
    if (descriptor) return typeof descriptor.value === 'function' && (holder !== instance || !descriptor.enumerable);
  }
  return false;
}
