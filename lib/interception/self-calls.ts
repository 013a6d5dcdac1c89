import type { Class, Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { defineMethod, disguise } from './disguise.js';
import type { Call } from './invocation.js';
import { detachedCall } from './reference.js';
import { TARGET, targetOf, type Instance, type Target } from './target.js';

/** Makes `this.method()` run the chain of a method that itself carries a binding, without changing the user's class. */
export class SelfCalls {
  private readonly stubs = new Map<Key, Method>();
  private readonly calls = new Map<Key, Call>();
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
      return this.methodAt(key).apply(receiver, args);
    };
    const stub = function (this: unknown, ...args: unknown[]) {
      return enter(this, args);
    };
    this.stubs.set(key, disguise(stub, key, original));
    this.calls.set(key, call);
  }

  /** Reaches the method past its stub. */
  bareCall(key: Key): Call {
    return (target, args) => (target.shadows?.get(key) ?? this.methodAt(key)).apply(target.instance, args);
  }

  /** The stubs are on a hidden subclass, so that what the constructor calls or binds is intercepted too. */
  construct(target: Target, args: unknown[]): void {
    const outer = this.constructing;
    const subclass = (this.subclass ??= this.defineSubclass());
    this.constructing = target;
    try {
      target.instance = Reflect.construct(this.type as Class, args, subclass) as Instance;
    } finally {
      this.constructing = outer;
    }
    this.link(target);
    const { instance } = target;
    // A constructor, or a class decorator, may return an object that is not of the subclass.
    const missed = instance instanceof subclass ? [] : [...this.stubs];
    if (missed.length > 0 && !Object.isExtensible(instance)) {
      throw new TypeError(
        `The constructor of ${target.label} returned another object, frozen or sealed, whose self-calls cannot be intercepted. Do not freeze it.`,
      );
    }
    const shadows = this.ownFunctions(instance);
    for (const [key, stub] of missed) if (!Object.hasOwn(instance, key)) defineMethod(instance, key, stub);
    this.coverOwnFunctions(target, shadows);
  }

  /** Changes an object that someone else constructed, and returns what changes it back. */
  install(target: Target): () => void {
    const { instance } = target;
    // An application that has stopped may have left its stubs on an object that a shorter scope made use of.
    targetOf(instance)?.uninstall?.();
    const before = [...this.stubs.keys(), TARGET].map(
      (key) => [key, Object.getOwnPropertyDescriptor(instance, key)] as const,
    );
    const shadows = this.ownFunctions(instance);
    this.link(target);
    for (const [key, stub] of this.stubs) if (!Object.hasOwn(instance, key)) defineMethod(instance, key, stub);
    this.coverOwnFunctions(target, shadows);
    return (target.uninstall = () => {
      if (targetOf(instance) !== target) return;
      for (const [key, own] of before) {
        if (own) Reflect.defineProperty(instance, key, own);
        else Reflect.deleteProperty(instance, key);
      }
    });
  }

  /** A bound method, or a field that overrides one, hides the stub. It gets a stub that is bound as well. */
  private coverOwnFunctions(target: Target, shadows: readonly [Key, Method][]): void {
    for (const [key, own] of shadows) {
      (target.shadows ??= new Map()).set(key, (...args: unknown[]) => {
        this.passing = { target, key };
        try {
          return own.apply(target.instance, args);
        } finally {
          this.passing = undefined;
        }
      });
      const call = this.calls.get(key) as Call;
      Reflect.defineProperty(target.instance, key, { value: disguise((...args) => call(target, args), key, own) });
    }
  }

  /** It is looked up each time, so that a test can spy on the class. */
  private methodAt(key: Key): Method {
    return (this.type?.prototype as Record<Key, Method>)[key] as Method;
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
