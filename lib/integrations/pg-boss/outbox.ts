import * as pgBoss from 'pg-boss';
import { messageOf, type PackedEvent } from '../../events/background.js';
import { settlesWithin } from '../../helpers/promises.js';
import type { Application } from '../../nest/application.js';
import { TransactionStateError } from '../../transactions/api.js';
import type { Transaction } from '../../transactions/transaction.js';
import type { DatabaseDriver } from '../database/database-driver.js';
import { BackEnd, FLUSH_MS, STALL_CHECK_MS } from '../durable-events/back-end.js';
import type { Job } from '../durable-events/job-format.js';
import { connectionOf, findDriver, nameOfDatabase, requireSameDatabase } from './connection.js';
import { OutboxConsumer } from './consumer.js';
import { JobTable } from './job-table.js';
import type { OutboxOptions } from './options.js';

/** Durable events in a table, which the transaction that fires them writes to. */
export class Outbox extends BackEnd {
  private boss: pgBoss.PgBoss | undefined;
  private table: JobTable | undefined;
  private driver: DatabaseDriver | undefined;
  private taker: OutboxConsumer | undefined;
  private isClosed = false;
  private readonly batches = new WeakMap<Transaction, Job[]>();

  constructor(
    application: Application,
    private readonly options: OutboxOptions,
  ) {
    super('CdiPgBossModule', application, options.consume);
  }

  /** The table has to exist before the first transaction, which on PGlite would leave no connection to make it. */
  async connect(): Promise<void> {
    const { PgBoss } = pgBoss as Partial<typeof pgBoss>;
    if (!PgBoss || !('getInstances' in PgBoss.prototype)) {
      throw new Error('CdiPgBossModule needs pg-boss 12.40 or later. Run: npm install pg-boss@^12.40.0');
    }
    const { options, application } = this;
    this.driver = await findDriver(application, options);
    const boss = (this.boss = new PgBoss({
      ...connectionOf(this.driver, options),
      schema: options.schema,
      schedule: false,
      // It would write at shutdown, when the application may have closed its client.
      registerInstance: false,
      supervise: options.consume,
      superviseIntervalSeconds: STALL_CHECK_MS / 1000,
      monitorIntervalSeconds: STALL_CHECK_MS / 1000,
    }));
    boss.on('error', (error) => {
      if (!this.isClosed) this.runner.logOutage(error);
    });
    boss.on('warning', ({ message }) => this.runner.warn(`pg-boss: ${message}`));
    const table = new JobTable(boss, options);
    try {
      await boss.start();
      await table.create();
    } catch (cause) {
      throw new Error(`CdiPgBossModule could not set up its tables in PostgreSQL: ${messageOf(cause)}`, { cause });
    }
    this.table = table;
  }

  /** Some clients connect only in their `onModuleInit`, so the check waits until now. */
  override async start(): Promise<void> {
    const { boss, driver, options } = this;
    if (boss && driver && options.connectionString !== undefined) await requireSameDatabase(boss, driver);
    await super.start();
  }

  protected consume(): OutboxConsumer {
    return (this.taker = new OutboxConsumer(this.openTable(), this.runner, this.options.concurrency));
  }

  protected async disconnect(): Promise<void> {
    this.isClosed = true;
    // A database that gives no answer must not hold up the shutdown.
    if (this.boss) await settlesWithin(FLUSH_MS, this.boss.stop({ graceful: false }));
  }

  protected packed(jobs: readonly Job[]): PackedEvent {
    return { store: () => this.store(jobs), storeWithin: (transaction) => this.storeWithin(transaction, jobs) };
  }

  private async store(jobs: readonly Job[]): Promise<void> {
    try {
      await this.openTable().insert(jobs);
    } catch (cause) {
      throw new Error(`The event could not be stored in PostgreSQL: ${messageOf(cause)}`, { cause });
    }
    this.taker?.notify();
  }

  /** The insert comes just before the commit, so that it does not matter whether `fireAsync` is awaited. */
  private storeWithin(transaction: Transaction, jobs: readonly Job[]): void {
    const { driver } = this;
    if (!driver || transaction.driver !== driver) throw this.refuse(transaction);
    // A step for each event, since a rollback to a savepoint takes away the steps that were added after it.
    transaction.beforeCommit.push(() => this.batchOf(transaction.root, driver).push(...jobs));
  }

  /** Called while the transaction runs its last steps. It adds one more, which inserts what the others have gathered. */
  private batchOf(transaction: Transaction, driver: DatabaseDriver): Job[] {
    const known = this.batches.get(transaction);
    if (known) return known;
    const batch: Job[] = [];
    this.batches.set(transaction, batch);
    transaction.beforeCommit.push(() => {
      this.batches.delete(transaction);
      return this.openTable().insert(batch, (text, values) => driver.query(text, values));
    });
    transaction.afterCompletion.push((committed) => committed && this.taker?.notify());
    return batch;
  }

  /** Dooms the transaction too, since a caller that does not await `fireAsync` would commit without its event. */
  private refuse(transaction: Transaction): Error {
    const [theirs, ours] = [nameOfDatabase(transaction.database.name), nameOfDatabase(this.options.database)];
    const error = new TransactionStateError(
      `A durable event was fired in the transaction of ${transaction.label}, on ${theirs}, but the outbox is in ${this.driver ? ours : 'the database of its connectionString'}, so the two could not commit together. Set the database option of CdiPgBossModule, or fire the event after that transaction.`,
    );
    transaction.doomBecause('its durable event could not be stored with it', { cause: error });
    return error;
  }

  private openTable(): JobTable {
    if (!this.table || this.isClosed) throw new Error('the application has shut down');
    return this.table;
  }
}
