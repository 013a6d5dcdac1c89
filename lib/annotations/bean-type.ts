import { types } from 'node:util';
import type { ForwardReference } from '@nestjs/common';
import { processWide } from '../helpers/process-wide.js';

/**
 * Something that can be asked for to get a bean: a class, an abstract class, a `defineType()` token, or any Nest
 * token.
 */
export type BeanType<T = unknown> = (abstract new (...args: never[]) => T) | string | symbol | ForwardReference;

export type Class = abstract new (...args: never[]) => unknown;
/** A `BeanType` with its forward reference followed. */
export type Token = Class | string | symbol;
export type Key = string | symbol;

/** The types whose value depends on the point that asks for them. */
export type BuiltInType = 'Event' | 'Instance' | 'InjectionPoint' | 'EventMetadata';

const builtInTypes = processWide('built-in-types', () => new WeakMap<object, BuiltInType>());
const definedTypes = processWide('defined-types', () => new WeakSet<object>());

/**
 * Makes a run-time token for an interface, which TypeScript erases. A class gets the type through
 * `@Implements(Clock)`. It works with Nest's `@Inject()` and `app.get()`.
 *
 * @example
 * export interface Clock { now(): Date }
 * export const Clock = defineType<Clock>('Clock');
 */
export function defineType<T>(name: string): abstract new () => T {
  assertName(name, 'defineType');
  const type = Object.defineProperty(class {}, 'name', { value: name });
  definedTypes.add(type);
  return type as unknown as abstract new () => T;
}

export function assertName(name: unknown, caller: string): void {
  if (typeof name !== 'string' || name.trim() === '') {
    throw new TypeError(`${caller}() needs a name as its first argument, such as ${caller}('Payment').`);
  }
}

export const isDefinedType = (type: object): boolean => definedTypes.has(type);

export function markBuiltIn(type: Class, name: BuiltInType): void {
  builtInTypes.set(type, name);
}

export function builtInTypeOf(token: Token | undefined): BuiltInType | undefined {
  return typeof token === 'function' ? builtInTypes.get(token) : undefined;
}

export function isForwardReference(type: unknown): type is ForwardReference<() => Token | undefined> {
  return typeof type === 'object' && type !== null && 'forwardRef' in type;
}

/** Undefined when a circular import has left the class undefined. */
export function tokenOf(type: BeanType | undefined): Token | undefined {
  return isForwardReference(type) ? type.forwardRef() : (type as Token | undefined);
}

export function nameOf(token: Token | undefined): string {
  if (typeof token === 'function') return token.name || 'an anonymous class';
  return typeof token === 'string' ? JSON.stringify(token) : String(token);
}

export function isPrimitiveType(type: unknown): boolean {
  return type === Boolean || type === Number || type === String || type === BigInt || type === Symbol;
}

const harmlessProxies = new WeakSet<object>();

/** For a prototype of the library's own, which `prototypeChain()` may look through. */
export function markAsHarmlessProxy(proxy: object): void {
  harmlessProxies.add(proxy);
}

/** `start` and its prototypes, without the root one. It stops at a proxy, so as to trigger no trap. */
export function prototypeChain(start: unknown): object[] {
  const chain: object[] = [];
  let current = start;
  while (typeof current === 'object' && current !== null && (!types.isProxy(current) || harmlessProxies.has(current))) {
    const parent: unknown = Object.getPrototypeOf(current);
    // The root is known by having no parent, since each realm has an Object.prototype of its own.
    if (parent === null) break;
    chain.push(current);
    current = parent;
  }
  return chain;
}

function classesAlong(start: unknown): Class[] {
  const classes: Class[] = [];
  for (const prototype of prototypeChain(start)) {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    if (typeof type === 'function') classes.push(type as Class);
  }
  return classes;
}

/** The class and then its ancestors, nearest first. */
export function lineageOf(type: Class): Class[] {
  const prototype: unknown = type.prototype;
  if (typeof prototype !== 'object' || prototype === null) return [type];
  const parent: unknown = Object.getPrototypeOf(prototype);
  return parent === Object.prototype ? [type] : [type, ...classesAlong(parent)];
}

/** The class of an instance. Undefined for a primitive, a function, a plain object or a proxy. */
export function classOf(value: unknown): Class | undefined {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return undefined;
  return classesAlong(Object.getPrototypeOf(value))[0];
}
