import type { Key } from '../annotations/bean-type.js';
import { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import type { Bean } from '../deployment/model.js';
import { settled } from '../helpers/promises.js';
import { callMethod, type AnyObject } from '../interception/target.js';

const CLOSERS: readonly Key[] = ['close', Symbol.asyncDispose, Symbol.dispose];

/** Gives effect to `@AutoClose()`. As the newest thing that the object owns, it runs after the object's own callback. */
export function closeWhenDestroyed(
  { label, provider }: Bean,
  held: ManagedInstance,
  lifetime: Lifetime,
): ManagedInstance {
  const instance = held.instance as AnyObject | null | undefined;
  const closer = CLOSERS.find((key) => typeof instance?.[key] === 'function');
  if (closer) new Lifetime(lifetime).onEnd(label, () => settled(callMethod(instance, closer, [])));
  // A test's stand-in need not have the method, and a dependent producer may give nothing.
  else if (instance !== null && instance !== undefined && !provider.override) {
    throw new TypeError(
      `${label} has @AutoClose(), but its object has no close() method. Add one, or remove @AutoClose().`,
    );
  }
  return held;
}
