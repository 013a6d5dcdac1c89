import { prototypeOf } from './classify.js';

/** The native syntax, and the helpers to which TypeScript, Babel, swc and esbuild lower it. */
const USES_PRIVATE = /\bthis\.#[\p{ID_Start}$_]|_classPrivateField|_class_private_field|__privateGet/u;

const known = new WeakMap<object, boolean>();

/**
 * Whether a class, or one that it extends, uses `#private` members. Nothing can read those from outside, and an
 * object rebuilt without its constructor lacks them. Only the source text of the class shows them.
 */
export function hasPrivateMembers(prototype: object | null): boolean {
  if (prototype === null) return false;
  let result = known.get(prototype);
  if (result === undefined) {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const source = typeof type === 'function' ? Function.prototype.toString.call(type) : '';
    result = USES_PRIVATE.test(source) || hasPrivateMembers(prototypeOf(prototype));
    known.set(prototype, result);
  }
  return result;
}
