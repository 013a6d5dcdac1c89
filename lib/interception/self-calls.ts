import type { Class, Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import type { InterceptionPlan } from '../deployment/model.js';
import { remember } from '../helpers/collections.js';
import { defineMethod, disguise } from './disguise.js';
import { detachedCall } from './reference.js';
import { TARGET, targetOf, type AnyObject, type Call, type Target } from './target.js';

/** The instance that a stub was read from, which is the one that it runs on if it is called with no receiver. */
interface Owner {
  target: Target | undefined;
}

/**
 * Makes `this.method()` run the method's chain, without changing the user's class. The instance finds a stub, which
 * enters the chain, before it finds the method.
 */
export class SelfCalls {
  private readonly methods = new Map<Key, { readonly original: Method; readonly call: Call }>();
  /** The owner of the stubs on the subclass. It has a target only if the bean has just one instance. */
  private readonly sole: Owner = { target: undefined };
  private frozenTargets: WeakMap<object, Target> | undefined;
  private subclass: Class | undefined;
  private constructing: Target | undefined;
  /** The chain has run already, and is reaching this method through an own function of the instance. */
  private pastChain: { target: Target; key: Key } | undefined;

  constructor(
    private readonly type: Class,
    private readonly plan: InterceptionPlan | undefined,
  ) {}

  intercept(key: Key, original: Method, call: Call): void {
    this.methods.set(key, { original, call });
  }

  /** The stubs are on a hidden subclass, so that what the constructor calls or binds is intercepted too. */
  construct(target: Target, args: unknown[]): void {
    const outer = this.constructing;
    const subclass = (this.subclass ??= this.defineSubclass(target.isShared));
    if (target.isShared) this.sole.target = target;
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
    this.addOwnStubs(target, lacksStubs);
  }

  /** Changes an object that someone else constructed, and returns what changes it back. */
  install(target: Target): () => void {
    const { instance } = target;
    // An application that has stopped may have left its stubs on an object that a shorter scope made use of.
    if (Object.hasOwn(instance, TARGET)) targetOf(instance)?.uninstall?.();
    const before = [...this.methods.keys(), TARGET].map(
      (key) => [key, Object.getOwnPropertyDescriptor(instance, key)] as const,
    );
    this.link(target);
    this.addOwnStubs(target, true);
    return (target.uninstall = () => {
      if (targetOf(instance) !== target) return;
      for (const [key, own] of before) {
        // A proxy such as Prisma's client reports its methods as own properties that have no value.
        if (own?.value !== undefined || own?.get) Reflect.defineProperty(instance, key, own);
        else Reflect.deleteProperty(instance, key);
      }
    });
  }

  /** A bound method, or a field that overrides one, hides the stub on the prototype, and so always gets one of its own. */
  private addOwnStubs(target: Target, forAll: boolean): void {
    const { instance } = target;
    for (const [key, { call }] of this.methods) {
      const own: unknown = Object.getOwnPropertyDescriptor(instance, key)?.value;
      if (typeof own !== 'function') {
        if (forAll && own === undefined) defineMethod(instance, key, this.stubOf(target, key));
        continue;
      }
      const reach = (receiver: unknown, args: unknown[]): unknown => {
        this.pastChain = { target, key };
        try {
          return Reflect.apply(own, receiver, args);
        } finally {
          this.pastChain = undefined;
        }
      };
      (target.implementations ??= new Map()).set(key, function (this: unknown, ...args: unknown[]) {
        return reach(this, args);
      });
      const cover = function (this: unknown, ...args: unknown[]) {
        return call.run(target.calledOn(this), args);
      };
      Reflect.defineProperty(instance, key, { value: disguise(cover, key, own as Method) });
    }
  }

  private stubOf(target: Target, key: Key): Method {
    return remember((target.stubs ??= new Map<Key, Method>()), key, () => this.newStub(key, { target }));
  }

  private newStub(key: Key, owner: Owner): Method {
    const { original, call } = this.methods.get(key) as { original: Method; call: Call };
    const enter = (receiver: unknown, args: unknown[]): unknown => {
      let { target } = owner;
      if (target === undefined || receiver !== target.instance)
        target = (this.targetFor(receiver) ?? target)?.calledOn(receiver);
      if (target === undefined) throw detachedCall(key);
      if (this.pastChain?.target !== target.origin || this.pastChain.key !== key) return call.run(target, args);
      this.pastChain = undefined;
      return Reflect.apply((this.type.prototype as AnyObject)[key] as Method, receiver, args);
    };
    const stub = function (this: unknown, ...args: unknown[]) {
      return enter(this, args);
    };
    return disguise(stub, key, original);
  }

  private link(target: Target): void {
    // A constructor may freeze its instance.
    if (Object.isExtensible(target.instance))
      Object.defineProperty(target.instance, TARGET, { value: target, configurable: true });
    else (this.frozenTargets ??= new WeakMap()).set(target.instance, target);
  }

  /** The target of an instance of this bean, or of an object derived from one. */
  private targetFor(receiver: unknown): Target | undefined {
    const linked = targetOf(receiver);
    if (linked) return linked.plan === this.plan ? linked : undefined;
    const { constructing, frozenTargets, subclass } = this;
    if (!subclass || !(receiver instanceof subclass)) return undefined;
    for (let holder: unknown = receiver; frozenTargets && holder; holder = Object.getPrototypeOf(holder)) {
      const frozen = frozenTargets.get(holder);
      if (frozen) return frozen;
    }
    if (constructing) (constructing.instance as AnyObject | undefined) ??= receiver as AnyObject;
    return constructing;
  }

  private defineSubclass(isShared: boolean): Class {
    const type = this.type as new () => object;
    const subclass = Object.defineProperty(class extends type {}, 'name', { value: type.name });
    defineMethod(subclass.prototype, 'constructor', type);
    for (const key of this.methods.keys()) {
      const common = this.newStub(key, this.sole);
      if (isShared) {
        defineMethod(subclass.prototype, key, common);
        continue;
      }
      // Among several instances, `items.map(this.method)` can find the right one only through a stub of its own.
      const stubFor = (holder: unknown): Method => {
        const target = this.targetFor(holder);
        return target ? this.stubOf(target, key) : common;
      };
      Object.defineProperty(subclass.prototype, key, {
        configurable: true,
        get(this: unknown) {
          return stubFor(this);
        },
        set(this: object, value: unknown) {
          Object.defineProperty(this, key, { value, writable: true, enumerable: true, configurable: true });
        },
      });
    }
    return subclass;
  }
}
