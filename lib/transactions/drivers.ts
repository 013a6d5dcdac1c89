import type { Token } from '../annotations/bean-type.js';
import type { Deployment } from '../deployment/deploy.js';
import type { Bean } from '../deployment/model.js';
import { survivorsOf } from '../deployment/resolution/ranking.js';
import { TransactionDriver } from './api.js';
import type { TransactionOptions } from './options.js';

const PREFIX = 'nestjs-cdi:database:';

/** A named module's driver is no bean with `@Named()`, so that its name stays free for the application's own beans. */
export function driverTokenOf(name: string | undefined): symbol | typeof TransactionDriver {
  return name === undefined ? TransactionDriver : Symbol.for(PREFIX + name);
}

function moduleNameOf(token: Token): string | undefined {
  const key = typeof token === 'symbol' ? Symbol.keyFor(token) : undefined;
  return key?.startsWith(PREFIX) ? key.slice(PREFIX.length) : undefined;
}

export function isDriver({ types, provider }: Bean): boolean {
  return types.includes(TransactionDriver) || moduleNameOf(provider.token) !== undefined;
}

/** The drivers of each database, after the tie-breaks. The default database has no name. Several are one too many. */
export function driversOf({ resolver, beans }: Deployment): Map<string | undefined, readonly Bean[]> {
  const query = { token: TransactionDriver, qualifiers: [], from: undefined };
  const own = resolver.matches(query);
  const ofModules = beans.filter(({ provider, disabled }) => disabled === undefined && moduleNameOf(provider.token));
  const all = [...own, ...ofModules];
  const nameOf = (bean: Bean) => moduleNameOf(bean.provider.token) ?? bean.name;
  const drivers = new Map<string | undefined, readonly Bean[]>();
  for (const name of new Set(all.map(nameOf))) {
    drivers.set(
      name,
      survivorsOf(
        all.filter((bean) => nameOf(bean) === name),
        undefined,
      ),
    );
  }
  return drivers;
}

/**
 * The default driver as a module would have it injected. Where there are named drivers only, one that wins over all
 * the others is the default too.
 */
export function defaultDriversFor(interceptor: Bean | undefined, deployment: Deployment): readonly Bean[] {
  const query = { token: TransactionDriver, qualifiers: [], from: interceptor?.archive };
  const { winners } = deployment.resolver.resolve(query);
  const visible = winners.filter(({ name }) => name === undefined);
  if (visible.length > 0) return visible;
  return driversOf(deployment).get(undefined) ?? (winners.length === 1 ? winners : []);
}

/** The option that the driver cannot honour, and the member that it would need. */
export function unsupportedOption(
  driver: TransactionDriver,
  { propagation, retries, readOnly }: TransactionOptions,
): { readonly option: string; readonly needs: string } | undefined {
  if (propagation === 'nested' && !driver.savepoint) return { option: 'propagation "nested"', needs: 'savepoint()' };
  if (retries && !driver.isRetryable) return { option: 'retries', needs: 'isRetryable()' };
  if (readOnly && !driver.supportsReadOnly?.()) return { option: 'readOnly', needs: 'supportsReadOnly()' };
  return undefined;
}
