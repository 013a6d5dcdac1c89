import type { Eventually } from '../../helpers/promises.js';
import type { Lifetime } from '../lifetime.js';

/** Carries one bean's state from request to request, in each of which the bean has a new object. */
export interface Passivation {
  /** Gives a new object the stored state. False if there is none, so that the bean begins with this object. */
  restore(instance: object): boolean;
  /** Whether the bean ends with this object, and does not go back to the store. */
  isFinal(): boolean;
}

type Callback = (() => Eventually<void>) | undefined;

export const passivations = new WeakMap<Lifetime, Passivation>();

/** A stored bean has many objects in turn. Only the first gets `@PostConstruct()`, and only the last `@PreDestroy()`. */
export function callbacksDue(
  lifetime: Lifetime,
  instance: object,
  postConstruct: Callback,
  preDestroy: Callback,
): [Callback, Callback] {
  const passivation = passivations.get(lifetime);
  if (!passivation) return [postConstruct, preDestroy];
  return [
    passivation.restore(instance) ? undefined : postConstruct,
    preDestroy && (() => (passivation.isFinal() ? preDestroy() : undefined)),
  ];
}
