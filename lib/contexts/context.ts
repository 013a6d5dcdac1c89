import type { Eventually } from '../helpers/promises.js';
import type { Lifetime } from './lifetime.js';
import { Store } from './store.js';

/** A store that ends by itself: whoever still needs it calls `retain()`, and the last `release()` destroys it. */
export class Context extends Store {
  private retainCount = 1;

  constructor(
    private readonly destroyer: { end(context: Context): Eventually<void> },
    beansLifetime?: Lifetime,
  ) {
    super(beansLifetime);
  }

  get isOpen(): boolean {
    return this.retainCount > 0;
  }

  /** False if the context has ended or begun to, and then `release()` must not be called. */
  retain(): boolean {
    if (this.retainCount === 0) return false;
    this.retainCount++;
    return true;
  }

  /** Never fails. */
  release(): Eventually<void> {
    return --this.retainCount === 0 ? this.destroyer.end(this) : undefined;
  }

  /** Returns a promise to use in place of the given one, so that an ignored rejection is still reported. */
  retainUntil<T>(pending: Promise<T>): Promise<T> {
    if (!this.retain()) return pending;
    return pending.then(
      (value) => {
        void this.release();
        return value;
      },
      (error: unknown) => {
        void this.release();
        throw error;
      },
    );
  }
}
