import { types } from 'node:util';
import type { Key } from '../annotations/bean-type.js';
import { sourceOf, type Method } from '../deployment/classes/methods.js';
import type { InterceptionPlan, Link } from '../deployment/model.js';
import { HotPath } from '../helpers/hot-path.js';
import { uninstrumented } from '../helpers/instrumented.js';
import { isPromise } from '../helpers/promises.js';

/** Holds a reference's, or a self-calling instance's, `Target`. */
export const TARGET = Symbol('nestjs-cdi:target');

export type AnyObject = Record<Key, unknown>;

/** A method's chain, or the rest of one. */
export interface Call {
  run: (target: Target, args: unknown[]) => unknown;
}

/** One intercepted instance, with the interceptors and decorators that serve it. */
export class Target {
  instance!: AnyObject;
  /** What a method that returns `this` returns instead. */
  reference: object | undefined = undefined;
  /** It is its bean's only instance, and lasts as long as the application. */
  isShared = false;
  /** Why the reference cannot be called yet, or any more. */
  unavailable: string | undefined;
  readonly interceptors: (AnyObject | undefined)[] = [];
  readonly decorators: AnyObject[] = [];
  readonly delegates: object[] = [];
  /** What a chain ends in, where that is not the method that the instance shows under its name. */
  implementations: Map<Key, Method> | undefined = undefined;
  /** The stubs of its self-calls, unless they are on its prototype. */
  stubs: Map<Key, Method> | undefined = undefined;
  /** Its chains, once it has a reference. */
  methods: ReadonlyMap<Key, { readonly call: Call }> | undefined = undefined;
  /** In a copy made by `calledOn()`: the method's `this`, and the target that was copied. */
  receiver: unknown = undefined;
  origin: Target = this;
  /** A decorator has been called for an object derived from the instance, so its delegate has to ask which. */
  tracksReceivers = false;
  /** Undoes `SelfCalls.install()`, on an instance that someone else constructed. */
  uninstall: (() => void) | undefined = undefined;

  /** @param fetchInterceptor For one that depends on this instance, and so could not be built before it. */
  constructor(
    readonly label: string,
    readonly plan: InterceptionPlan | undefined,
    public fetchInterceptor: (index: number) => object,
  ) {
    this.unavailable = `${label} was used before it was built. It is part of a dependency cycle, so use it no earlier than onModuleInit.`;
  }

  /** Whether the object is one of the references to this instance, and not merely derived from one. */
  hasReference(object: unknown): boolean {
    return uninstrumented(object) === this.reference || this.delegates.includes(object as object);
  }

  /** The target for one call. With no receiver, or with the bean as its receiver, the method runs on the instance. */
  calledOn(receiver: unknown): this {
    if (receiver === undefined || receiver === null || receiver === this.instance || this.hasReference(receiver))
      return this;
    return Object.assign(new Target(this.label, this.plan, this.fetchInterceptor), this, { receiver });
  }

  /** Calls an interceptor's method. It is looked up each time, so that a test can spy on it. */
  run({ interceptor: index, method }: Link, context: unknown): unknown {
    const interceptor =
      index < 0 ? this.instance : (this.interceptors[index] ??= this.fetchInterceptor(index) as AnyObject);
    const around = interceptor[method];
    if (typeof around === 'function') return around.call(interceptor, context);
    const name = this.plan?.interceptors[index]?.bean.label ?? this.label;
    throw new TypeError(
      `What stands in for ${name} has no method ${String(method)}(). Give it one that calls proceed().`,
    );
  }
}

export function targetOf(holder: unknown): Target | undefined {
  return (holder as { [TARGET]?: Target } | null | undefined)?.[TARGET];
}

export function callMethod(receiver: unknown, key: Key, args: readonly unknown[]): unknown {
  return Reflect.apply((receiver as AnyObject)[key] as Method, receiver, args);
}

/** `result === object`. V8 tests the type inline, but calls out to compare values of mixed types. */
export function isSameObject(result: unknown, object: unknown): boolean {
  return (typeof result === 'object' || typeof result === 'function') && result === object;
}

/** The end of a chain. It calls the method that `holder`, or else the instance, has now, which may be a test's spy. */
export function methodCall(key: Key, usual: Method | undefined, holder?: AnyObject): Call {
  return new HotPath((copy) => copy(callByName)(key, usual, holder));
}

/** A template: see `Copier`. */
function callByName(key: Key, usual: Method | undefined, holder: AnyObject | undefined): Call['run'] {
  return function (target, args) {
    const receiver = target.receiver === undefined ? target.instance : target.receiver;
    let method = target.implementations === undefined ? undefined : target.implementations.get(key);
    if (method === undefined) method = (holder === undefined ? target.instance[key] : holder[key]) as Method;
    if (method !== usual || args.length > 2) return Reflect.apply(method, receiver, args);
    // V8 inlines the method only if it is a constant, and the arguments are written out.
    if (args.length === 0) return Reflect.apply(usual, receiver, []);
    return args.length === 1
      ? Reflect.apply(usual, receiver, [args[0]])
      : Reflect.apply(usual, receiver, [args[0], args[1]]);
  };
}

/** Whether an `async` method says `return this`. Checking every result instead would cost each call another promise. */
export function resolvesToThis(method: Method | undefined): boolean {
  return types.isAsyncFunction(method) && /\breturn\s+this\b(?!\s*[.[?])/.test(sourceOf(method as Method));
}

/** Swaps a promised instance for its reference, since calls on the instance skip class bindings and decorators. */
export function resolvingToReference(result: unknown, instance: unknown, reference: unknown): unknown {
  return isPromise(result) ? result.then((value) => (value === instance ? reference : value)) : result;
}
