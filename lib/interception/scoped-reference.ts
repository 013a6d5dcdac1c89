import { inspect } from 'node:util';
import type { Class, Key } from '../annotations/bean-type.js';
import { methodsOf, type Method } from '../deployment/classes/methods.js';
import { HotPath, isHot } from '../helpers/hot-path.js';
import { NEST_HOOKS } from '../helpers/nest-hooks.js';
import { defineMethod } from './disguise.js';
import { insideOf } from './receivers.js';
import { isProbe, markAsReference } from './reference.js';
import { ReplacedMethods } from './replaced-methods.js';
import { REFERENCE, scopedMethod, type ContextualInstance, type InstanceSource } from './scoped-method.js';
import { emptyShell } from './shapes.js';
import { TARGET, type AnyObject } from './target.js';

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
  /** The declared methods, each with its reader. */
  private readonly methods = new Map<Key, HotPath<[], unknown>>();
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
      this.methods.set(key, this.readerOf(key));
      defineMethod(prototype, key, scopedMethod(this, source, key, implementation));
    }
    if (type) defineMethod(prototype, 'constructor', type);
    defineMethod(prototype, inspect.custom, () => source.peek()?.instance ?? `[${label}: no instance in this context]`);
    this.reference = new Proxy(this.shell, this);
    markAsReference(this.reference);
  }

  private read(shell: AnyObject, key: Key, receiver: object): unknown {
    const reader = this.methods.get(key);
    if (reader && !this.isReplaced(key)) return reader.run();
    if (key === REFERENCE) return this.reference;
    if (isNeverShown(key)) return undefined;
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
    if (!this.lateMethods.has(value)) this.lateMethods.set(value, scopedMethod(this, source, key, value as Method));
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
    // A proxy around the reference asks this after each read, so it must need no instance where `read()` needs none.
    const isFixed = key === REFERENCE || isNeverShown(key) || (!this.methods.has(key) && this.isAnsweredByShell(key));
    if (isFixed || key === 'constructor' || this.isUnanswerable(key)) return ofShell;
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

  /** Reads a declared method from the shell. Once that is hot, the trap does it without coming this far. */
  private readerOf(key: Key): HotPath<[], unknown> {
    return new HotPath((copy) => {
      if (isHot(copy) && this.shortcuts++ < MOST_SHORTCUTS)
        this.get = copy(readMethod)(this, this.shell, key, this.get);
      return () => this.shell[key];
    });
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
    // `inspect()` reads item 0 of what it finds inside another proxy. Of what may be a list, that is a real use.
    if (key === '0') return this.source.productShape === undefined && !('length' in this.shell);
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

/** Nest would await the reference, or run the hooks of whichever instance is current. */
const isNeverShown = (key: Key): boolean => key === 'then' || NEST_HOOKS.has(key);

/** A template: see `Copier`. */
function readMethod(owner: ScopedReference, shell: AnyObject, method: Key, otherwise: Read): Read {
  return function (_, key, receiver) {
    return key === method && owner.replaced === undefined ? shell[method] : otherwise(shell, key, receiver);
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
