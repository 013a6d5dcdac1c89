import type { SomeAnnotationType } from '../annotations/annotation.js';
import type { Eventually } from '../helpers/promises.js';
import type { Frames } from './frame.js';
import { Lifetime } from './lifetime.js';
import { Context } from './store.js';

/** What is behind a `BeanStore`. It learns its application and its scope when a `ScopeContext` first offers it. */
export class SuppliedContext extends Context {
  offeredTo: { readonly frames: Frames; readonly scope: SomeAnnotationType } | undefined;

  constructor() {
    super({ end: () => this.endAsCurrent() }, new Lifetime(undefined, true));
  }

  /** Whoever destroys it may be in another context of the scope, whose beans its destructors must not get. */
  private endAsCurrent(): Eventually<void> {
    if (!this.offeredTo) return this.end();
    const { frames, scope } = this.offeredTo;
    return frames.run(frames.current.withScope(scope, this), () => this.end());
  }
}

/** Keeps the context out of the public shape of `BeanStore`. */
export const contextBehind = new WeakMap<object, SuppliedContext>();
