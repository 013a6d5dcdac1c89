import { contextBehind, SuppliedContext } from './supplied-context.js';

/** The beans of one context of a custom scope, such as one tenant's. */
export class BeanStore {
  #destroyed: Promise<void> | undefined;

  constructor() {
    contextBehind.set(this, new SuppliedContext());
  }

  /** Destroys the beans, each before those that it injects. The store is inactive from then on. */
  destroy(): Promise<void> {
    return (this.#destroyed ??= Promise.resolve(contextBehind.get(this)?.release()));
  }
}

/** Implemented by a `@ContextOf(scope)` bean, which decides what the current context of a custom scope is. */
export abstract class ScopeContext {
  /** Undefined when this context is not active. */
  abstract current(): BeanStore | undefined;
}
