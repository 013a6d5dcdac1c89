import type { Key } from '../annotations/bean-type.js';
import type { Method } from '../deployment/classes/methods.js';

/** Makes a wrapper pass for the method it wraps. Nest, Swagger and others keep their metadata on the function. */
export function disguise(wrapper: Method, key: Key, original: Method | undefined): Method {
  Object.defineProperty(wrapper, 'name', { value: original?.name ?? String(key) });
  if (!original) return wrapper;
  Object.defineProperty(wrapper, 'length', { value: original.length });
  // The link covers properties and metadata added later; the copies cover readers of own metadata.
  Object.setPrototypeOf(wrapper, original);
  copyOwnMetadata(original, wrapper);
  return wrapper;
}

export function copyOwnMetadata(from: object, to: object): void {
  for (const name of Reflect.getOwnMetadataKeys(from) as unknown[]) {
    Reflect.defineMetadata(name, Reflect.getOwnMetadata(name, from), to);
  }
}

export function defineMethod(holder: object, key: Key, value: unknown): void {
  Object.defineProperty(holder, key, { value, writable: true, configurable: true, enumerable: false });
}
