import { types } from 'node:util';
import { processWide } from '../helpers/process-wide.js';

const identities = processWide('identities:1', () => ({ next: 0, known: new WeakMap<WeakKey, number>() }));

/** Keeps nothing alive. A symbol from `Symbol.for()` cannot be held weakly, but its key identifies it. */
export function identityOf(value: object | symbol): string {
  const key = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
  if (key !== undefined) return `#${JSON.stringify(key)}`;
  let id = identities.known.get(value);
  if (id === undefined) identities.known.set(value, (id = identities.next++));
  return `#${id}`;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function write(value: unknown, opaque: (value: object | symbol) => string, omit: readonly PropertyKey[]): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value.toString()}n`;
  if (typeof value === 'symbol' || typeof value === 'function') return opaque(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map((item) => write(item, opaque, [])).join(', ')}]`;
  if (types.isDate(value)) return `Date(${value.getTime()})`;
  if (!isPlainObject(value)) return opaque(value);
  const fields = Object.keys(value)
    .filter((key) => value[key] !== undefined && !omit.includes(key))
    .sort()
    .map((key) => `${/^\w+$/.test(key) ? key : JSON.stringify(key)}: ${write(value[key], opaque, [])}`);
  return fields.length === 0 ? '{}' : `{ ${fields.join(', ')} }`;
}

/** Equal for structurally equal members. Classes, functions and instances compare by identity. */
export function fingerprintOf(members: unknown, omit: readonly PropertyKey[] = []): string {
  return write(members, identityOf, omit);
}

export function formatMembers(members: unknown): string {
  const show = (value: object | symbol): string => {
    if (typeof value === 'symbol') return value.toString();
    return typeof value === 'function' ? value.name : `a ${value.constructor.name}`;
  };
  const text = members === undefined ? '' : write(members, show, []);
  return text === '{}' ? '' : text;
}
