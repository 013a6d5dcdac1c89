import type { Class, Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { defineMethod, disguise } from './disguise.js';
import type { Call } from './invocation.js';
import { detachedCall } from './reference.js';
import { callCurrent, TARGET, targetOf, type AnyObject, type Target } from './target.js';

/**
 * Makes `this.method()` run the chain of a method that itself carries a binding, without changing the user's class.
 * The instance finds a stub, which enters the chain, before it finds the method.
 */
export class SelfCalls {
  private readonly methods = new Map<Key, { readonly stub: Method; readonly call: Call }>();
  private frozenTargets: WeakMap<object, Target> | undefined;
  private subclass: Class | undefined;
  private constructing: Target | undefined;
  /** The chain has run already, and is reaching this method through an own function of the instance. */
  private pastChain: { target: Target; key: Key } | undefined;

  constructor(private readonly type: Class) {}

  intercept(key: Key, original: Method, call: Call): void {
    const enter = (receiver: unknown, args: unknown[]): unknown => {
      const target = targetOf(receiver) ?? this.unlinkedTarget(receiver, key);
      if (this.pastChain?.target !== target || this.pastChain.key !== key) return call(target, args);
      this.pastChain = undefined;
      return callCurrent(this.type.prototype as AnyObject, key, original, receiver, args);
    };
    const stub = function (this: unknown, ...args: unknown[]) {
      return enter(this, args);
    };
    this.methods.set(key, { stub: disguise(stub, key, original), call });
  }

  /** Calls the method itself, at the end of its chain. Going through the stub would start the chain again. */
  bareCall(key: Key, original: Method | undefined): Call {
    const prototype = this.type.prototype as AnyObject;
    return ({ ownOverrides, instance }, args) => {
      const own = ownOverrides?.get(key);
      return own ? own(...args) : callCurrent(prototype, key, original, instance, args);
    };
  }

  /** The stubs are on a hidden subclass, so that what the constructor calls or binds is intercepted too. */
  construct(target: Target, args: unknown[]): void {
    const outer = this.constructing;
    const subclass = (this.subclass ??= this.defineSubclass());
    this.constructing = target;
    try {
      target.instance = Reflect.construct(this.type, args, subclass) as AnyObject;
    } finally {
      this.constructing = outer;
    }
    this.link(target);
    const { instance } = target;
    // A constructor, or a class decorator, may return an object that is not of the subclass.
    const lacksStubs = !(instance instanceof subclass);
    if (lacksStubs && !Object.isExtensible(instance)) {
      throw new TypeError(
        `The constructor of ${target.label} returned another object, frozen or sealed, whose self-calls cannot be intercepted. Do not freeze it.`,
      );
    }
    const ownOverrides = this.ownFunctions(instance);
    if (lacksStubs) this.addStubs(instance);
    this.coverOwnFunctions(target, ownOverrides);
  }

  /** Changes an object that someone else constructed, and returns what changes it back. */
  install(target: Target): () => void {
    const { instance } = target;
    // An application that has stopped may have left its stubs on an object that a shorter scope made use of.
    targetOf(instance)?.uninstall?.();
    const before = [...this.methods.keys(), TARGET].map(
      (key) => [key, Object.getOwnPropertyDescriptor(instance, key)] as const,
    );
    const ownOverrides = this.ownFunctions(instance);
    this.link(target);
    this.addStubs(instance);
    this.coverOwnFunctions(target, ownOverrides);
    return (target.uninstall = () => {
      if (targetOf(instance) !== target) return;
      for (const [key, own] of before) {
        if (own) Reflect.defineProperty(instance, key, own);
        else Reflect.deleteProperty(instance, key);
      }
    });
  }

  /** A bound method, or a field that overrides one, hides the stub. It gets a stub that is bound as well. */
  private coverOwnFunctions(target: Target, ownOverrides: readonly [Key, Method][]): void {
    for (const [key, own] of ownOverrides) {
      (target.ownOverrides ??= new Map()).set(key, (...args: unknown[]) => {
        this.pastChain = { target, key };
        try {
          return own.apply(target.instance, args);
        } finally {
          this.pastChain = undefined;
        }
      });
      const call = this.methods.get(key)?.call as Call;
      Reflect.defineProperty(target.instance, key, { value: disguise((...args) => call(target, args), key, own) });
    }
  }

  private addStubs(holder: object): void {
    for (const [key, { stub }] of this.methods) if (!Object.hasOwn(holder, key)) defineMethod(holder, key, stub);
  }

  private ownFunctions(instance: object): [Key, Method][] {
    return [...this.methods.keys()].flatMap((key) => {
      const own: unknown = Object.getOwnPropertyDescriptor(instance, key)?.value;
      return typeof own === 'function' ? [[key, own as Method]] : [];
    });
  }

  private link(target: Target): void {
    // A constructor may freeze its instance.
    if (Object.isExtensible(target.instance))
      Object.defineProperty(target.instance, TARGET, { value: target, configurable: true });
    else (this.frozenTargets ??= new WeakMap()).set(target.instance, target);
  }

  private unlinkedTarget(receiver: unknown, key: Key): Target {
    const known = this.frozenTargets?.get(receiver as object);
    if (known) return known;
    if (!this.constructing || !(receiver instanceof this.type)) throw detachedCall(key);
    this.constructing.instance = receiver as AnyObject;
    return this.constructing;
  }

  private defineSubclass(): Class {
    const type = this.type as new () => object;
    const subclass = Object.defineProperty(class extends type {}, 'name', { value: type.name });
    defineMethod(subclass.prototype, 'constructor', type);
    this.addStubs(subclass.prototype);
    return subclass;
  }
}
