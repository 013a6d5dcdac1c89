import { Store, storeBehind } from './store.js';

/** The beans of one context of a custom scope, such as one tenant's. */
export class BeanStore {
  #destroyed: Promise<void> | undefined;

  constructor() {
    storeBehind.set(this, new Store());
  }

  /** Destroys the beans, each before those that it injects. The store is inactive from then on. */
  destroy(): Promise<void> {
    return (this.#destroyed ??= Promise.resolve(storeBehind.get(this)?.end()));
  }
}

/** Implemented by a `@ContextOf(scope)` bean, which decides what the current context of a custom scope is. */
export abstract class ScopeContext {
  /** Undefined when this context is not active. */
  abstract current(): BeanStore | undefined;
}
