import { OptionsReader, type DeliveryOptions } from '../durable-events/options.js';

/** The options of `CdiPgBossModule.forRoot()`. */
export interface CdiPgBossOptions {
  /** For pg-boss's own connections. It can be left out beside `CdiPgModule` or `CdiPgliteModule`. */
  connectionString?: string;
  /** The `name` of the database module whose transactions store the events. Absent for the default database. */
  database?: string;
  /** The schema of pg-boss's tables, `pgboss` by default. Applications that share a database each need their own. */
  schema?: string;
  /** How often an observer is tried before its job is left in the failed set. The default is 10. */
  attempts?: number;
  /** How many durable observers this process runs at once. The default is 10. */
  concurrency?: number;
  /** False in a process that fires durable events and runs none. */
  consume?: boolean;
}

export interface OutboxOptions extends DeliveryOptions {
  readonly connectionString: string | undefined;
  readonly database: string | undefined;
  readonly schema: string;
}

/** The name goes into SQL as it is. pg-boss builds longer names from it, so it allows 50 characters. */
const SCHEMA = /^[a-z_]\w{0,49}$/i;

export function readOptions(given: unknown): OutboxOptions {
  // No value is shown here, as a URL can hold a password.
  if (typeof given !== 'object' || given === null) {
    throw new TypeError('CdiPgBossModule needs an object of options, such as { connectionString }.');
  }
  const reader = new OptionsReader('CdiPgBossModule', given);
  const delivery = reader.delivery(['connectionString', 'database', 'schema']);
  const { connectionString } = reader.values;
  if (connectionString !== undefined && (typeof connectionString !== 'string' || connectionString === '')) {
    throw new TypeError('CdiPgBossModule needs a URL as its connectionString option, such as postgres://user@host/db.');
  }
  const schema = reader.text('schema') ?? 'pgboss';
  if (!SCHEMA.test(schema)) throw reader.invalid('schema', 'a name of at most 50 letters, digits and underscores');
  return { connectionString, database: reader.text('database'), schema, ...delivery };
}
