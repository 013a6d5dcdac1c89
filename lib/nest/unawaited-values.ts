import { types } from 'node:util';
import { Lifetime } from '../contexts/lifetime.js';
import { locate } from '../deployment/labels.js';
import type { Bean } from '../deployment/model.js';
import { inertOn, type Finding } from '../deployment/problems/problem.js';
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
 * reach its object. If that turns out to have interceptors, the provider becomes a promise of its reference.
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
    // The copied fields are such as a cancel() that its author put on it.
    const replaceWith = (other: Promise<unknown>) =>
      provider.setValue(Object.assign(other, Object.fromEntries(Object.entries(promise))));
    const manage = async (object: unknown): Promise<unknown> => {
      const { creator, isClosed, nest } = this.application();
      if (isClosed) return object;
      const { value } = await creator.manageResult(bean, object, [], new Lifetime(this.owner));
      if (value === object) return value;
      replaceWith(Promise.resolve(value));
      if (!this.failures) nest.enforce([settledLate(bean)]);
      return value;
    };
    const log = (error: unknown) => logger.error(`The promise of ${locate(bean)} failed: ${String(error)}`);
    promise.then((object) => {
      const managed = manage(object);
      managed.catch((error: unknown) => {
        replaceWith(managed);
        if (this.failures) this.failures.push(error);
        else log(error);
      });
    }, log);
  }

  /** Throws what has gone wrong with the objects that came during start-up. */
  endStartUp(): void {
    if (this.failures?.length) throw this.failures[0];
    this.failures = undefined;
  }
}

function settledLate(bean: Bean): Finding {
  return {
    ...inertOn(bean.label),
    summary: `The promise of ${locate(bean)} settled after start-up, so whoever took it before gets an object with no interceptors.`,
    fix: 'Provide it with useFactory: () => promise, so that start-up waits for it.',
  };
}
