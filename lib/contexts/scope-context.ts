import { Store, storeBehind } from './store.js';

/** The beans of one context of a custom scope, such as one tenant's. */
export class BeanStore {
  constructor() {
    storeBehind.set(this, new Store());
  }

  /** Destroys the beans, newest first. The store is inactive from then on. */
  async destroy(): Promise<void> {
    await storeBehind.get(this)?.end();
  }
}

/** Implemented by a `@ContextOf(scope)` bean, which decides what the current context of a custom scope is. */
export abstract class ScopeContext {
  /** Undefined when this context is not active. */
  abstract current(): BeanStore | undefined;
}
