import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { memoized } from '../helpers/collections.js';

/** `opaque` objects keep their state where fields cannot reach it, so no prototype would bring them back. */
export type Shape =
  'plain' | 'dictionary' | 'array' | 'date' | 'map' | 'set' | 'buffer' | 'bytes' | 'instance' | 'opaque';

type Test = (value: object) => boolean;

const BUILT_INS: readonly (readonly [Shape, string, Test])[] = [
  ['array', 'Array', Array.isArray],
  ['date', 'Date', types.isDate],
  ['map', 'Map', types.isMap],
  ['set', 'Set', types.isSet],
  ['bytes', 'Uint8Array', types.isUint8Array],
];

const OPAQUE: readonly Test[] = [
  types.isPromise,
  types.isNativeError,
  types.isRegExp,
  types.isWeakMap,
  types.isWeakSet,
  types.isBoxedPrimitive,
  types.isAnyArrayBuffer,
  types.isArrayBufferView,
  types.isGeneratorObject,
];

/** Uses no `instanceof`: under jest, values from Node's own modules belong to another realm than the test's. */
export function classify(value: object): Shape {
  const prototype = prototypeOf(value);
  if (Buffer.isBuffer(value)) return 'buffer';
  for (const [shape, name, test] of BUILT_INS) {
    if (test(value)) return classNameOf(prototype) === name && !isSubclass(prototype, name) ? shape : 'opaque';
  }
  if (prototype === null) return 'dictionary';
  if (prototypeOf(prototype) === null) {
    if (classNameOf(prototype) === 'Object') return 'plain';
    // Fastify's query objects inherit from an empty object, to be faster than those that inherit from null.
    if (Reflect.ownKeys(prototype).length === 0) return 'dictionary';
  }
  return OPAQUE.some((test) => test(value)) ? 'opaque' : 'instance';
}

export function prototypeOf(value: object): object | null {
  return Object.getPrototypeOf(value) as object | null;
}

export function classNameOf(prototype: object | null): string | undefined {
  const constructor: unknown = prototype && Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof constructor === 'function' && constructor.name !== '' ? constructor.name : undefined;
}

function isSubclass(prototype: object | null, name: string): boolean {
  return classNameOf(prototype && prototypeOf(prototype)) === name;
}

/** The native syntax, and the helpers to which TypeScript, Babel, swc and esbuild lower it. */
const USES_PRIVATE = /\bthis\.#[\p{ID_Start}$_]|_classPrivateField|_class_private_field|__privateGet/u;

/**
 * Whether a class, or one that it extends, uses `#private` members. Nothing can read those from outside, and an
 * object rebuilt without its constructor lacks them. Only the source text of the class shows them.
 */
export const hasPrivateMembers = memoized((prototype: object): boolean => {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  const source = typeof type === 'function' ? Function.prototype.toString.call(type) : '';
  const parent = prototypeOf(prototype);
  return USES_PRIVATE.test(source) || (parent !== null && hasPrivateMembers(parent));
});
