import { membersOf } from '../annotations/annotation.js';
import type { DeploymentInput } from '../deployment/input.js';
import type { Deployment, DeployResult } from '../deployment/deploy.js';
import { locate } from '../deployment/labels.js';
import type { Bean } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';
import { targetsOf } from '../deployment/resolution/resolve-points.js';
import { nearest } from '../descriptor/names.js';
import { Transactional, TransactionDriver } from './api.js';
import { defaultDriversFor, driversOf, unsupportedOption } from './drivers.js';
import type { TransactionOptions } from './options.js';
import { TransactionInterceptor } from './transaction-interceptor.js';

export interface TransactionalMethod {
  readonly label: string;
  readonly options: TransactionOptions;
}

function isTransactionInterceptor({ model: { type }, role, disabled }: Bean): boolean {
  if (role !== 'interceptor' || disabled !== undefined) return false;
  return type === TransactionInterceptor || type?.prototype instanceof TransactionInterceptor;
}

/** The drivers of one database, which should be exactly one. */
export function candidatesFor(name: string | undefined, deployment: Deployment): readonly Bean[] {
  if (name !== undefined) return driversOf(deployment).get(name) ?? [];
  return defaultDriversFor(deployment.beans.find(isTransactionInterceptor), deployment);
}

/** The methods that `TransactionInterceptor` wraps. */
export function transactionalMethods(beans: readonly Bean[]): TransactionalMethod[] {
  return beans.flatMap(({ interception: plan, disabled, label }) => {
    const index = plan?.interceptors.findIndex(({ bean }) => isTransactionInterceptor(bean)) ?? -1;
    if (!plan || index < 0 || disabled !== undefined) return [];
    return plan.methods
      .filter(({ links }) => links.some(({ interceptor }) => interceptor === index))
      .map(({ key, bindings }) => ({
        label: `${label}.${String(key)}`,
        options: membersOf(bindings, Transactional) ?? {},
      }));
  });
}

/** Every database that a method names must have one driver. */
export function checkTransactions(
  { deployment, added, involved }: DeployResult,
  mock: DeploymentInput['mock'],
): Finding[] {
  const interceptor = deployment.beans.find(isTransactionInterceptor);
  if (!interceptor) return [];
  const drivers = driversOf(deployment);
  const defaults = candidatesFor(undefined, deployment);
  if (drivers.size === 0 && defaults.length === 0) {
    return added.includes(interceptor) && !mock?.(TransactionDriver) ? [noDriver(interceptor)] : [];
  }
  const findings: Finding[] = [];
  for (const [name, beans] of drivers) {
    if (beans.every((bean) => isSameDriver(bean, beans[0] as Bean))) continue;
    if (!beans.some((bean) => added.includes(bean))) continue;
    const [used] = defaults;
    // An application like this has always started, with every transaction on the driver that the interceptor sees.
    const stillStarts = name === undefined && defaults.length === 1 && !beans.some(isOfDatabaseModule);
    findings.push(ambiguousDatabase(name, beans, stillStarts ? used : undefined));
  }
  for (const { label, options } of transactionalMethods(involved)) {
    const { database } = options;
    if (database === undefined ? defaults.length > 0 : drivers.has(database)) continue;
    findings.push({ ...unknownDatabase(database, deployment), details: { 'Needed by': [label] } });
  }
  return findings;
}

/** One class that two modules list, with the same dependencies, is for one database. */
function isSameDriver(one: Bean, other: Bean): boolean {
  if (one === other) return true;
  if (one.form !== 'class' || one.provider.recipe !== other.provider.recipe) return false;
  const targets = other.points.flatMap(targetsOf);
  return one.points.flatMap(targetsOf).every((target, index) => target === targets[index]);
}

const isOfDatabaseModule = ({ archive }: Bean): boolean => /^Cdi\w+Module$/.test(archive.name);

export function checkOptions(
  { label, options }: TransactionalMethod,
  driver: TransactionDriver,
  bean: Bean,
): Finding[] {
  const unsupported = unsupportedOption(driver, options);
  if (!unsupported) return [];
  return [
    {
      code: 'unsupported-transaction-option',
      summary: `The driver ${locate(bean)} cannot honour ${unsupported.option}.`,
      details: { 'Needed by': [label] },
      fix: `Implement ${unsupported.needs} on the driver, use a database module in its place, or remove the option.`,
    },
  ];
}

function noDriver(interceptor: Bean): Finding {
  return {
    code: 'unsatisfied-dependency',
    summary: 'No bean provides TransactionDriver.',
    details: { 'Needed by': [locate(interceptor)] },
    fix: "Import the module for your database library, such as CdiTypeOrmModule.forRoot() from 'nestjs-cdi/typeorm', or provide a class that extends TransactionDriver.",
  };
}

export function unknownDatabase(name: string | undefined, deployment: Deployment): Finding {
  const known = [...driversOf(deployment).keys()].filter((other) => other !== undefined);
  const meant = name === undefined ? undefined : nearest(name, known);
  const others = known.length > 0 ? ` The named ones are ${known.map((other) => `"${other}"`).join(', ')}.` : '';
  const fix =
    name === undefined
      ? 'Import a database module without a name, provide a TransactionDriver, or say which database is meant: @Transactional({ database }).'
      : `Give a database module that name, as in forRoot({ name: '${name}' }), or put @Named('${name}') on a TransactionDriver.`;
  return {
    code: 'unknown-database',
    summary: `${name === undefined ? 'There is no default database' : `No database is named "${name}"`}.${others}`,
    fix: meant === undefined ? fix : `Did you mean "${meant}"?`,
  };
}

export function ambiguousDatabase(name: string | undefined, beans: readonly Bean[], used?: Bean): Finding {
  const database = name === undefined ? 'the default database' : `the database "${name}"`;
  return {
    code: 'ambiguous-database',
    severity: used ? 'warning' : 'error',
    subject: beans.find((bean) => bean !== used)?.label,
    summary: `${beans.length} drivers are for ${database}${used ? `, and every transaction runs on ${locate(used)}` : ''}.`,
    details: { Drivers: beans.map(locate) },
    fix: "Give each further database a name of its own, with forRoot({ name: 'audit' }) on its module or @Named('audit') on its driver, and use @Transactional({ database: 'audit' }).",
  };
}
