import { types } from 'node:util';
import { Lifetime } from '../contexts/lifetime.js';
import { locate } from '../deployment/labels.js';
import type { Bean } from '../deployment/model.js';
import { logger } from '../helpers/log.js';
import type { Application } from './application.js';
import type { NestProvider } from './internals/views.js';

/** A promised value that nothing injects. A subclass of `Promise` is left alone, as its `then()` may start work. */
export function isUnawaitedValue({ form, construction, disabled, undiscovered, archive, provider }: Bean): boolean {
  if (form !== 'value' || construction || archive.internal || (disabled ?? undiscovered) !== undefined) return false;
  return types.isPromise(provider.recipe) && provider.recipe.constructor === Promise;
}

/**
 * Start-up must not wait for such a promise, which may never settle. But `app.get()` or a lazily loaded module can still
 * reach its object, so they get a promise of that object with its interceptors.
 */
export class UnawaitedValues {
  /** Undefined once start-up is over, and can no longer be stopped. */
  private failures: unknown[] | undefined = [];

  constructor(
    private readonly application: () => Application,
    private readonly owner: Lifetime,
  ) {}

  manageWhenSettled(bean: Bean, provider: NestProvider): void {
    const promise = bean.provider.recipe as Promise<unknown>;
    const managed = promise.then(async (object) => {
      const { creator, isClosed } = this.application();
      if (isClosed) return object;
      try {
        return (await creator.manageResult(bean, object, [], new Lifetime(this.owner))).value;
      } catch (error) {
        this.failures?.push(error);
        throw error;
      }
    });
    // Nobody may ever await it, and its author may have handled the rejection of the original.
    managed.catch((error: unknown) => {
      if (!this.failures?.includes(error)) logger.error(`The promise of ${locate(bean)} failed: ${String(error)}`);
    });
    // Such as a cancel() that its author put on it.
    provider.setValue(Object.assign(managed, Object.fromEntries(Object.entries(promise))));
  }

  /** Throws what has gone wrong with the objects that came during start-up. */
  endStartUp(): void {
    if (this.failures?.length) throw this.failures[0];
    this.failures = undefined;
  }
}
