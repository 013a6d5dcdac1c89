import type { Type } from '@nestjs/common';
import { markBuiltIn, type BeanType } from '../annotations/bean-type.js';
import type { Annotation } from '../annotations/types.js';

/**
 * A lookup that resolves when it is used, as seen from the module that injected it with `@Lookup(Type)`.
 *
 * @example
 * const processor = this.processors.select(PayBy('card')).get();
 * for (const plugin of this.plugins) plugin.start();
 */
export abstract class Instance<T> implements Iterable<T> {
  /** The bean. Throws `UnsatisfiedResolutionError` or `AmbiguousResolutionError` unless exactly one fits. */
  abstract get(): T;
  /** Like `get()`, and also waits for a bean whose creation is asynchronous. */
  abstract resolve(): Promise<T>;
  /** Adds qualifiers. An unqualified injected lookup asks for `@Default`, so inject it with `@Any()` to choose freely. */
  abstract select(...qualifiers: Annotation[]): Instance<T>;
  /** Narrows the type, and adds qualifiers. */
  abstract select<U extends T>(type: BeanType<U>, ...qualifiers: Annotation[]): Instance<U>;
  /** No bean fits. */
  abstract isUnsatisfied(): boolean;
  /** Several beans fit, and no alternative or priority chooses among them. */
  abstract isAmbiguous(): boolean;
  /** `get()` would find exactly one bean. */
  abstract isResolvable(): boolean;
  /** Destroys a dependent object that this lookup made, or the current instance behind a scoped reference. */
  abstract destroy(instance: T): Promise<void>;
  /** Resolves like `get()`, but builds nothing yet. */
  abstract getHandle(): Handle<T>;
  /** A fresh handle for each bean that iteration would give. */
  abstract handles(): Iterable<Handle<T>>;
  /**
   * Gives every bean that fits. If some of them replace others, as a selected alternative does, it gives only the
   * winners.
   */
  abstract [Symbol.iterator](): Iterator<T>;
}

/** One bean of a lookup, which can be examined before it is built. */
export abstract class Handle<T> {
  /** The bean's class, or the class that its producer declares. */
  abstract readonly beanClass: Type | undefined;
  /** What `@Named()` gave it. */
  abstract readonly name: string | undefined;
  /** All of the bean's, including the implied `@Default` and `@Any`. */
  abstract readonly qualifiers: readonly Annotation[];
  /** Gives the same object each time, until it is destroyed. */
  abstract get(): T;
  /** Like `get()`, and also waits for a bean whose creation is asynchronous. */
  abstract resolve(): Promise<T>;
  /** Does nothing before the first `get()`, a second time, or for a bean that lives as long as the application. */
  abstract destroy(): Promise<void>;
  /** The same as `destroy()`. */
  abstract close(): Promise<void>;
}

markBuiltIn(Instance, 'Instance');

/** A lookup found no bean. Ask `isResolvable()` first where that is expected. */
export class UnsatisfiedResolutionError extends Error {
  override readonly name = 'UnsatisfiedResolutionError';
}

/** A lookup found several beans, and no alternative or priority chose among them. Narrow it with `select()`. */
export class AmbiguousResolutionError extends Error {
  override readonly name = 'AmbiguousResolutionError';
}
