import { processWide } from '../helpers/process-wide.js';
import type { Class, Key } from './bean-type.js';

/** Where an annotated method was written. A mixin that copies it to another prototype leaves its annotations there. */
export interface MethodOrigin {
  readonly type: Class;
  readonly key: Key;
}

const origins = processWide('method-origins:1', () => ({
  known: new WeakMap<object, MethodOrigin>(),
  pending: [] as { readonly type: WeakRef<Class>; readonly key: Key }[],
}));

function methodAt(type: Class, key: Key): object | undefined {
  const value: unknown = Object.getOwnPropertyDescriptor(type.prototype, key)?.value;
  return typeof value === 'function' && key !== 'constructor' ? value : undefined;
}

/** The function is read later, since decorators that have yet to run may replace it. */
export function noteAnnotatedMember(type: Class, key: Key): void {
  origins.pending.push({ type: new WeakRef(type), key });
}

export function noteAnnotatedClass(type: Class): void {
  for (const key of Reflect.ownKeys(type.prototype as object)) {
    const method = methodAt(type, key);
    if (method && !origins.known.has(method)) origins.known.set(method, { type, key });
  }
}

export function originOf(method: object): MethodOrigin | undefined {
  for (let next = origins.pending.pop(); next; next = origins.pending.pop()) {
    const type = next.type.deref();
    const written = type && methodAt(type, next.key);
    if (written) origins.known.set(written, { type, key: next.key });
  }
  return origins.known.get(method);
}
