import type { Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';
import { remember } from '../helpers/collections.js';
import { defineMethod } from './disguise.js';
import type { AnyObject } from './target.js';

/** For each instance of a scoped bean, what its methods were before they were assigned through the bean's reference. */
export class ReplacedMethods {
  /** Of any instance. A test may restore a spy after the context in which it was set has ended. */
  readonly keys = new Set<Key>();
  private readonly originals = new WeakMap<object, Map<Key, Method>>();

  originalOf(instance: unknown, key: Key): Method | undefined {
    return this.originals.get(instance as object)?.get(key);
  }

  note(instance: object, key: Key, original: Method): void {
    this.keys.add(key);
    remember(this.originals, instance, () => new Map()).set(key, original);
  }

  /** Whether the method had been replaced. */
  restore(instance: AnyObject, key: Key): boolean {
    const original = this.originalOf(instance, key);
    if (!original) return false;
    this.originals.get(instance)?.delete(key);
    Reflect.deleteProperty(instance, key);
    if (instance[key] !== original) defineMethod(instance, key, original);
    return true;
  }
}
