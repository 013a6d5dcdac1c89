export type Factory = (...args: unknown[]) => unknown;

/** Puts `around` in the place of a method. `proceed()` with no arguments passes on the original ones. */
export function patch<Self, Args extends unknown[]>(
  type: { prototype: object; name: string },
  name: string,
  around: (self: Self, proceed: Factory, ...args: Args) => unknown,
): void {
  const prototype = type.prototype as Record<string, Factory | undefined>;
  const original = prototype[name];
  if (!original)
    throw new Error(
      `nestjs-cdi does not support this version of Nest, which has no ${type.name}.${name}(). Install a version in its peer range.`,
    );
  prototype[name] = function (this: Self, ...args: unknown[]) {
    return around(this, (...changed) => original.apply(this, changed.length > 0 ? changed : args), ...(args as Args));
  };
}

/** Patches are shared by all the applications of a process, so only the first successful call counts. */
export function once<Argument>(install: (argument: Argument) => void): (argument: Argument) => void {
  let isInstalled = false;
  return (argument) => {
    if (!isInstalled) install(argument);
    isInstalled = true;
  };
}

/** Lets `has` and `get` find more than the map holds. Nothing that iterates over the map sees the additions. */
export function addFallback<K, V>(map: Map<K, V>, fallback: (key: K) => V | undefined): void {
  const [has, get] = [map.has.bind(map), map.get.bind(map)];
  Object.defineProperties(map, {
    has: { value: (key: K) => has(key) || fallback(key) !== undefined, configurable: true },
    get: { value: (key: K) => get(key) ?? fallback(key), configurable: true },
  });
}
