export const NONE: readonly never[] = Object.freeze([]);

/** A list that is kept for the life of the application. One grown by `push` has room for a dozen more items. */
export function compact<T>(items: readonly T[]): readonly T[] {
  return items.length === 0 ? NONE : items.slice();
}

export function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

/** A `Map` or a `WeakMap`. */
type Cache<K, V> = Pick<Map<K, V>, 'has' | 'get'> & { set(key: K, value: V): unknown };

export function remember<K, V>(cache: Cache<K, V>, key: K, compute: () => NoInfer<V>): V {
  if (!cache.has(key)) cache.set(key, compute());
  return cache.get(key) as V;
}

/** Computes its result once for each object, and keeps it no longer than the object lives. */
export function memoized<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const cache = new WeakMap<K, V>();
  return (key) => cache.get(key) ?? remember(cache, key, () => compute(key));
}
