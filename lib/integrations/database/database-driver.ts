import { logFailure } from '../../helpers/log.js';
import { TransactionRolledBackError, TransactionStateError, type DriverOptions } from '../../transactions/api.js';
import type { Database } from '../../transactions/database.js';
import { ManagedDriver } from '../../transactions/managed-driver.js';
import type { Settlement } from '../../transactions/transaction.js';
import type { Adapter } from './adapter.js';
import type { Rows } from './connections.js';
import { isConflict, type Dialect } from './dialects.js';
import { endsTheTransaction } from './lease.js';
import type { Route } from './router.js';
import { Session } from './session.js';

export interface JoinedClient {
  readonly client: unknown;
  readonly adapter: Adapter;
}

/** The driver of every database module. */
export class DatabaseDriver extends ManagedDriver<object> implements Route<unknown> {
  readonly ready: Promise<void>;
  // Truly private, so that logging the driver shows no client with its password.
  readonly #database: Database;
  #joined: JoinedClient | undefined;

  /** @param kind The last part of the module's entry point, such as `pg`. */
  constructor(
    readonly kind: string,
    database: Database,
    joining: Promise<JoinedClient>,
  ) {
    super();
    this.#database = database;
    this.ready = joining.then((joined) => {
      this.#joined = joined;
      joined.adapter.source.router.add(this);
    });
    // Start-up reports it, through the provider that waits for it.
    this.ready.catch(() => undefined);
  }

  /** The application's own. */
  get client(): unknown {
    return this.#joined?.client;
  }

  get #adapter(): Adapter {
    if (this.#joined) return this.#joined.adapter;
    throw new TransactionStateError('The driver was used before start-up had built its client.');
  }

  get database(): Database {
    return this.#database;
  }

  get dialect(): Dialect {
    return this.#adapter.source.dialect;
  }

  get capacity(): number | undefined {
    return this.#adapter.source.capacity;
  }

  get holdsChangesBack(): boolean {
    return this.#adapter.flush !== undefined;
  }

  session(): Session | undefined {
    const { entered, driverWork } = this.#database;
    if (driverWork instanceof Session) return driverWork.isOver ? undefined : driverWork;
    const session = entered?.session as Session | undefined;
    session?.admit();
    return session;
  }

  /** Runs a statement in the caller's transaction. */
  async query(text: string, values?: readonly unknown[]): Promise<Rows> {
    const session = this.session();
    if (!session) throw new TransactionStateError('This statement needs a transaction, and there is none.');
    return session.run(() => {
      session.writes++;
      return session.connection.query(text, values);
    });
  }

  async run<R>(work: (tx: object, session?: unknown) => Promise<R>, options: DriverOptions): Promise<R> {
    const adapter = this.#adapter;
    const isolation = options.isolation ?? adapter.source.defaultIsolation;
    const connection = await adapter.source.begin({ ...options, isolation });
    const session = new Session(connection, { ...options, isolation }, this.dialect, this.#database);
    let outcome = undefined as Settlement<R> | undefined;
    const commit = () => (outcome && 'value' in outcome ? session.commit() : Promise.reject(endsTheTransaction()));
    const runWork = async (tx: object) => {
      session.expected.delete(undefined);
      try {
        return (outcome = { value: await work(tx, session) }).value;
      } catch (error) {
        outcome = { error };
        throw error;
      }
    };
    // The library's own transaction, if the adapter runs one, is this one: its hooks then see the real outcome.
    session.expected.set(undefined, { commit, rollback: () => session.rollback() });
    try {
      await this.#database.asDriverWork(session, () => adapter.transact(session, runWork));
      await commit();
    } catch (error) {
      await session.rollback();
      if (!session.isCommitted) throw outcome && 'error' in outcome ? outcome.error : unwrapped(error);
      logFailure('A hook of the database library failed after the commit', error);
    }
    if (session.isCommitted && outcome && 'value' in outcome) return outcome.value;
    throw new TransactionRolledBackError('The transaction was rolled back, because code in it sent a ROLLBACK.');
  }

  override async savepoint<R>(tx: object, work: (tx: object) => Promise<R>): Promise<R> {
    const adapter = this.#adapter;
    const session = this.session();
    if (!session) throw new TransactionStateError('savepoint() was called outside a transaction.');
    if (!adapter.nest) return session.savepoint(() => work(tx));
    // What is held back belongs to the outer work, and must not be undone with the savepoint.
    await this.flush(tx);
    let hasSucceeded = false;
    const runWork = async (inner: object) => {
      const result = await work(inner);
      hasSucceeded = true;
      return result;
    };
    const refusal = (cause: unknown): never => {
      if (!hasSucceeded) throw cause;
      throw new TransactionRolledBackError('The savepoint was rolled back, because it could not be released.', {
        cause,
      });
    };
    const inSavepoint = (steps: () => Promise<R>) =>
      session.savepoint(() => this.#database.asDriverWork(session, steps).catch(refusal));
    return adapter.nest(tx, inSavepoint, runWork);
  }

  override isRetryable(error: unknown): boolean {
    return isConflict(error);
  }

  override supportsReadOnly(): boolean {
    return true;
  }

  flush(tx: object): Promise<void> | undefined {
    return this.#adapter.flush?.(tx);
  }
}

/** A library takes our refusal of its COMMIT for an error of the database, and may wrap it. */
function unwrapped(error: unknown): unknown {
  const { cause } = Object(error) as { cause?: unknown };
  return cause instanceof TransactionRolledBackError && !(error instanceof TransactionRolledBackError) ? cause : error;
}
