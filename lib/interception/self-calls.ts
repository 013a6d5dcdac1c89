import type { Class, Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { defineMethod, disguise } from './disguise.js';
import type { Call } from './invocation.js';
import { detachedCall } from './reference.js';
import { TARGET, targetOf, type Instance, type Target } from './target.js';

/** Makes `this.method()` run the chain of a method that itself carries a binding, without changing the user's class. */
export class SelfCalls {
  private readonly stubs = new Map<Key, Method>();
  private readonly sealed = new WeakMap<object, Target>();
  private subclass: Class | undefined;
  private constructing: Target | undefined;
  /** The chain has run already, and is reaching this method through an own function of the instance. */
  private passing: { target: Target; key: Key } | undefined;

  constructor(private readonly type: Class | undefined) {}

  get needed(): boolean {
    return this.stubs.size > 0;
  }

  intercept(key: Key, original: Method, call: Call): void {
    const enter = (receiver: unknown, args: unknown[]): unknown => {
      const target = targetOf(receiver) ?? this.unlinkedTarget(receiver, key);
      if (this.passing?.target !== target || this.passing.key !== key) return call(target, args);
      this.passing = undefined;
      return original.apply(receiver, args);
    };
    const stub = function (this: unknown, ...args: unknown[]) {
      return enter(this, args);
    };
    this.stubs.set(key, disguise(stub, key, original));
  }

  /** Reaches the method past its stub. */
  bareCall(key: Key, original: Method): Call {
    return (target, args) => (target.shadows?.get(key) ?? original).apply(target.instance, args);
  }

  /** The stubs are on a hidden subclass, so that what the constructor calls or binds is intercepted too. */
  construct(target: Target, args: unknown[]): void {
    const outer = this.constructing;
    this.constructing = target;
    try {
      target.instance = Reflect.construct(
        this.type as Class,
        args,
        (this.subclass ??= this.defineSubclass()),
      ) as Instance;
    } finally {
      this.constructing = outer;
    }
    this.link(target);
    for (const [key, own] of this.ownFunctions(target.instance)) {
      (target.shadows ??= new Map()).set(key, (...args: unknown[]) => {
        this.passing = { target, key };
        try {
          return own.apply(target.instance, args);
        } finally {
          this.passing = undefined;
        }
      });
    }
  }

  /** Changes an object that someone else constructed. */
  install(target: Target): void {
    const inherited = targetOf(target.instance);
    // An application that has stopped may have left its stubs on the object.
    target.shadows = inherited ? inherited.shadows : new Map(this.ownFunctions(target.instance));
    this.link(target);
    for (const [key, stub] of this.stubs) defineMethod(target.instance, key, stub);
  }

  private ownFunctions(instance: object): [Key, Method][] {
    return [...this.stubs.keys()].flatMap((key) => {
      const own: unknown = Object.getOwnPropertyDescriptor(instance, key)?.value;
      return typeof own === 'function' ? [[key, own as Method]] : [];
    });
  }

  private link(target: Target): void {
    // A constructor may freeze its instance.
    if (Object.isExtensible(target.instance))
      Object.defineProperty(target.instance, TARGET, { value: target, configurable: true });
    else this.sealed.set(target.instance, target);
  }

  private unlinkedTarget(receiver: unknown, key: Key): Target {
    const known = this.sealed.get(receiver as object);
    if (known) return known;
    if (!this.constructing || !(receiver instanceof (this.type as Class))) throw detachedCall(key);
    this.constructing.instance = receiver as Instance;
    return this.constructing;
  }

  private defineSubclass(): Class {
    const type = this.type as new () => object;
    const subclass = Object.defineProperty(class extends type {}, 'name', { value: type.name });
    defineMethod(subclass.prototype, 'constructor', type);
    for (const [key, stub] of this.stubs) defineMethod(subclass.prototype, key, stub);
    return subclass;
  }
}
