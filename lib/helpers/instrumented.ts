// With its `instrument` option, Nest hands out a tool's wrapper in place of each provider's object. Calls should go on
// passing through that wrapper, so that the tool sees them. But wherever the library asks which object something is, or
// changes it, the wrapper stands for the object inside.

const originals = new WeakMap<object, unknown>();

export function noteInstrumented(wrapper: unknown, object: unknown): void {
  if (wrapper !== object && Object(wrapper) === wrapper) originals.set(wrapper as object, uninstrumented(object));
}

/** The object inside a tool's wrapper. Anything else comes back as it is. */
export function uninstrumented<T>(value: T): T {
  return (originals.get(value as object) ?? value) as T;
}

export const isSameBean = (one: unknown, other: unknown): boolean => uninstrumented(one) === uninstrumented(other);
