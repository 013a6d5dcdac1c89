import { types } from 'node:util';
import { prototypeChain, type Class, type Key } from '../../annotations/bean-type.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

export interface MethodInfo {
  readonly implementation: Method;
  /** The prototype that defines it. */
  readonly holder: object;
}

/** The methods that an instance has, the class's own first, which is the order in which Nest registers routes. */
export function methodsOf(type: Class | undefined): Map<Key, MethodInfo> {
  const methods = new Map<Key, MethodInfo>();
  const seen = new Set<Key>(['constructor']);
  for (const holder of prototypeChain(type?.prototype)) {
    for (const key of Reflect.ownKeys(holder)) {
      if (seen.has(key)) continue;
      seen.add(key);
      const value: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value;
      if (typeof value === 'function') methods.set(key, { implementation: value as Method, holder });
    }
  }
  return methods;
}

export function emittedReturnType(holder: object, key: Key): unknown {
  return Reflect.getOwnMetadata('design:returntype', holder, key);
}

export function emittedParameterTypes(holder: object, key: Key): readonly unknown[] | undefined {
  return Reflect.getOwnMetadata('design:paramtypes', holder, key) as unknown[] | undefined;
}

export function isAsynchronous(holder: object, key: Key): boolean {
  const method: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value;
  const isAsyncFunction = types.isAsyncFunction(method) && !types.isGeneratorFunction(method);
  return isAsyncFunction || emittedReturnType(holder, key) === Promise;
}

export const sourceOf = (code: object): string => Function.prototype.toString.call(code);

/** TypeScript emits the same for `void` as for no return type, but a body with no `return x` leaves no doubt. */
export function returnsNothing(method: Method): boolean {
  if (types.isAsyncFunction(method) || types.isGeneratorFunction(method)) return false;
  const source = sourceOf(method);
  const isExpression = !source.endsWith('}') || /^(\w+|\([^)]*\))\s*=>\s*[^\s{]/.test(source);
  return !isExpression && !source.includes('[native code]') && !/\breturn\b\s*[^\s;}]/.test(source);
}
