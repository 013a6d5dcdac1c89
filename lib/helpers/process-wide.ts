/**
 * Gives every copy of the library in a process the same value, so that a class annotated through
 * the CommonJS build is understood by the ESM build.
 */
export function processWide<T>(name: string, create: () => T): T {
  const slots = globalThis as Record<symbol, unknown>;
  const key = Symbol.for(`nestjs-cdi:${name}`);
  if (!(key in slots)) Object.defineProperty(slots, key, { value: create() });
  return slots[key] as T;
}
