import { inspect } from 'node:util';
import { Module, type DynamicModule, type Type } from '@nestjs/common';
import { locate } from '../../deployment/labels.js';
import type { Application } from '../../nest/application.js';
import { APPLICATION } from '../../nest/tokens.js';
import { driverTokenOf } from '../../transactions/drivers.js';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { TransactionInterceptor } from '../../transactions/transaction-interceptor.js';
import type { Library } from './adapter.js';
import { UnsupportedClientError } from './client-shape.js';
import { DatabaseDriver, type JoinedClient } from './database-driver.js';
import { findClient, invalidDatabase } from './find-client.js';

const routersInUse = new WeakMap<Application, readonly object[]>();
const JOINED = Symbol('nestjs-cdi:joined-client');

/** All database modules share it, so that there is one interceptor. */
@Module({ providers: [TransactionInterceptor], exports: [TransactionInterceptor] })
class CdiTransactionsModule {}

/** What each database module's `forRoot()` returns. */
export function databaseModule(module: Type, library: Library, given: unknown): DynamicModule {
  const options = readOptions(given, library);
  const token = driverTokenOf(options.name);
  const useFactory = (application: Application | undefined) => createDriver(application, library, options);
  return {
    module,
    global: true,
    imports: [CdiTransactionsModule],
    providers: [
      { provide: token, useFactory, inject: [{ token: APPLICATION, optional: true }] },
      // The driver itself does not wait for its client, which may have transactional methods and so wait for the driver.
      { provide: JOINED, useFactory: waitForClient, inject: [token] },
    ],
    exports: [token, CdiTransactionsModule],
  };
}

/** A test may have put a driver of its own in the module's place. */
async function waitForClient(driver: unknown): Promise<true> {
  if (driver instanceof DatabaseDriver) await driver.ready;
  return true;
}

function createDriver(
  application: Application | undefined,
  library: Library,
  options: CdiDatabaseOptions,
): DatabaseDriver {
  if (!application) {
    throw invalidDatabase(
      `${library.module} is imported without CdiModule.forRoot(), so no method would be transactional.`,
      'Import CdiModule.forRoot() in the root module, or in the testing module.',
    );
  }
  const database = application.transactions.database(options.name);
  return new DatabaseDriver(library.kind, database, joinClient(application, library, options));
}

async function joinClient(
  application: Application,
  library: Library,
  options: CdiDatabaseOptions,
): Promise<JoinedClient> {
  const { client, bean } = await findClient(application, library, options);
  const named = `The client of ${library.module}, ${locate(bean)},`;
  try {
    const adapter = await library.adapt(client as never);
    const taken = routersInUse.get(application) ?? [];
    routersInUse.set(application, [...taken, adapter.source.router]);
    if (!taken.includes(adapter.source.router)) return { client, adapter };
  } catch (error) {
    if (!(error instanceof UnsupportedClientError)) throw error;
    throw invalidDatabase(`${named} ${error.message}.`, 'Use a client that it supports, or write a TransactionDriver.');
  }
  throw invalidDatabase(
    `${named} shares its connections with the client of another database module.`,
    'Import one database module for them. Every client on those connections joins its transactions.',
  );
}

function readOptions(given: unknown, library: Library): CdiDatabaseOptions {
  const refusal = (problem: string) => new TypeError(`${library.module}.forRoot() ${problem}.`);
  const options = given ?? {};
  // A value is not shown unless it is a name, as a client or a URL can hold a password.
  if (typeof options !== 'object') throw refusal('takes an object of options, such as { client: TOKEN }');
  const stray = Object.keys(options).find((key) => key !== 'client' && key !== 'name');
  if (stray !== undefined) throw refusal(`has no option "${stray}". Its options are client and name`);
  const { client, name } = options as Record<string, unknown>;
  if (name !== undefined && (typeof name !== 'string' || name === '')) {
    throw refusal(`needs a string that is not empty as its name, but got ${inspect(name, { depth: -1 })}`);
  }
  if (client === undefined && 'client' in options) {
    throw refusal('was given undefined as its client. Look for a circular import');
  }
  if (client === undefined && !library.hasDefaultClient) {
    throw refusal(`needs the client option: the token by which your services inject ${library.clientName}`);
  }
  const isToken = ['string', 'symbol', 'function'].includes(typeof client) && client !== '';
  if (client !== undefined && (!isToken || library.members.every((member) => member in Object(client)))) {
    throw refusal('takes the token of a provider as its client, and not the client itself');
  }
  return options;
}
