import { setImmediate as nextTurn } from 'node:timers/promises';
import { TransactionRolledBackError, TransactionStateError, type DriverOptions } from '../../transactions/api.js';
import type { Database } from '../../transactions/database.js';
import { isAtLeast } from '../../transactions/options.js';
import type { Transaction } from '../../transactions/transaction.js';
import type { Connection } from './connections.js';
import type { Dialect } from './dialects.js';
import { StatementQueue } from './statement-queue.js';
import { TimeLimit } from './time-limit.js';

/** What the COMMIT and the ROLLBACK of a library's own transaction mean. */
export interface Ending {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

const ended = () =>
  new TransactionStateError(
    'This query belongs to a transaction that has ended, so it was not sent. Await it in the transactional method.',
  );

let sessions = 0;

/** One transaction of the database, and every statement that is sent in it. */
export class Session<Raw = unknown> {
  /** Of two transactions on one client, the later is the inner one. */
  readonly serial = ++sessions;
  /** The end has been asked for, so nothing more is accepted. */
  isOver = false;
  isCommitted = false;
  /** How many statements may have changed something. */
  writes = 0;
  /** For a transaction of the library's own that is about to begin: by the savepoint that stands for it. */
  readonly expected = new Map<Transaction | undefined, Ending>();
  /** The savepoints that stand for the BEGIN statements of borrowers, oldest first. */
  readonly borrowed: { readonly name: string; readonly depth: number }[] = [];
  /** The one stand-in for the connection that a pool's own queries share. */
  shared: Raw | undefined;
  private readonly queue = new StatementQueue();
  private savepoints = 0;
  private limit: TimeLimit | undefined;
  /** A statement has failed, and the database has not been asked what that did to the transaction. */
  private suspicion: { readonly cause?: unknown } | undefined;
  /** Why nothing more can be sent or committed. */
  private failure: TransactionRolledBackError | undefined;
  private lateStatements = 0;
  private ending: Promise<void> | undefined;

  constructor(
    readonly connection: Connection<Raw>,
    readonly options: DriverOptions,
    readonly dialect: Dialect,
    readonly database: Database,
  ) {}

  get depth(): number {
    return this.queue.depth;
  }

  /**
   * The transaction or savepoint of the calling code. Undefined for the library's own steps, and for a handle that is
   * used from elsewhere. Throws if the caller may send nothing.
   */
  admit(): Transaction | undefined {
    const entered = this.database.entered;
    const own = entered?.session === this ? entered : undefined;
    if (own?.ended) {
      this.lateStatements++;
      throw own.outlivedBy('This query');
    }
    if (this.isOver) throw ended();
    return own;
  }

  /** Sends a statement when its turn has come. */
  async run<T>(send: (raw: Raw) => PromiseLike<T>): Promise<T> {
    const transaction = this.admit();
    return await this.queue.add(transaction?.depth, () => this.execute(send, transaction?.deadline));
  }

  /** Takes a turn like a statement, for steps that must not be parted. */
  async exclusively(depth: number | undefined, steps: () => Promise<unknown>): Promise<void> {
    if (this.isOver) throw ended();
    await this.queue.add(depth, async () => {
      if (this.failure) throw this.failure;
      await steps();
    });
  }

  /** A transaction of the library's own becomes part of this one, and so cannot be isolated any better. */
  requireIsolation(wanted: string | undefined): void {
    const { isolation } = this.options;
    if (wanted === undefined || isAtLeast(isolation, wanted)) return;
    throw new TransactionStateError(
      `A transaction with isolation "${wanted}" cannot begin inside one that has ${isolation ? `"${isolation}"` : "the database's default"}. Ask for that level in @Transactional() too.`,
    );
  }

  /**
   * Runs a call of the library's own `transaction(callback)` as propagation "nested" would, so that observers follow
   * it and two of them take turns. The BEGIN that it sends then has nothing left to do.
   */
  nested<R>(label: string, call: () => PromiseLike<R>, timeoutMs?: number): Promise<R> {
    const work = async () => {
      const savepoint = this.admit();
      const rollback = () => Promise.resolve(savepoint?.doomQuietly());
      this.expected.set(savepoint, { commit: () => Promise.resolve(), rollback });
      try {
        return await call();
      } finally {
        this.expected.delete(savepoint);
      }
    };
    // The library's own hooks run in no transaction of ours, where the BEGIN makes a savepoint by itself.
    if (!this.admit()) return Promise.resolve(call());
    return this.database.execute({ label, options: { propagation: 'nested', timeoutMs }, work });
  }

  /** For a statement whose outcome cannot be seen, such as a stream. */
  admitUnseen(): void {
    const depth = this.admit()?.depth ?? this.depth;
    if (this.failure) throw this.failure;
    if (depth !== this.depth) throw new TransactionStateError('A stream cannot begin beside an open savepoint.');
    this.suspicion ??= {};
  }

  fail(reason: string, cause?: unknown): TransactionRolledBackError {
    return (this.failure ??= rolledBack('transaction', reason, cause));
  }

  async savepoint<R>(work: () => Promise<R>): Promise<R> {
    const outer = this.admit()?.depth ?? this.depth;
    let name = '';
    await this.exclusively(outer, async () => {
      name = await this.createSavepoint();
      this.queue.depth++;
    });
    const close = (step: () => Promise<void>) =>
      this.exclusively(outer + 1, () => step().finally(() => this.queue.depth--));
    let result: R;
    try {
      result = await work();
    } catch (error) {
      this.queue.drop(outer + 1, ended);
      // If this fails, the whole transaction has failed or ended, and says so itself.
      await close(() => this.rollBackTo(name)).catch(() => undefined);
      throw error;
    }
    const unfinished = this.queue.isBusy ? await this.finishStatements('savepoint', outer + 1) : undefined;
    await close(async () => {
      const problem = unfinished ?? (await this.whyNotKeep('savepoint', outer + 1));
      if (problem) {
        await this.rollBackTo(name);
        throw problem;
      }
      await this.connection.query(`RELEASE SAVEPOINT ${name}`);
    });
    return result;
  }

  /** Only within `exclusively`. */
  async createSavepoint(): Promise<string> {
    const name = `cdi_${++this.savepoints}`;
    await this.connection.query(`SAVEPOINT ${name}`);
    return name;
  }

  /** Only within `exclusively`. */
  async rollBackTo(name: string): Promise<void> {
    try {
      await this.connection.query(`ROLLBACK TO SAVEPOINT ${name}`);
      await this.connection.query(`RELEASE SAVEPOINT ${name}`);
    } catch (error) {
      throw this.fail('a savepoint in it could not be rolled back', this.suspicion?.cause ?? error);
    }
    const number = (savepoint: string) => Number(savepoint.slice('cdi_'.length));
    while (number(this.borrowed.at(-1)?.name ?? '') >= number(name)) this.borrowed.pop();
    this.suspicion = undefined;
    this.limit?.forget();
  }

  /** Only within `exclusively`. It asks the database only if a statement has failed. */
  async whyAborted(what: string): Promise<TransactionRolledBackError | undefined> {
    const { suspicion } = this;
    if (!suspicion) return undefined;
    try {
      for (const statement of this.dialect.probe) await this.connection.query(statement);
      this.suspicion = undefined;
      return undefined;
    } catch (error) {
      return rolledBack(what, 'a statement in it had failed, and the database aborted it', suspicion.cause ?? error);
    }
  }

  /** Rejects, having rolled back, unless the commit happens. */
  commit(): Promise<void> {
    return (this.ending ??= this.end(true));
  }

  /** A connection that cannot roll back is closed, which rolls back too. */
  async rollback(): Promise<void> {
    await (this.ending ??= this.end(false)).catch(() => undefined);
  }

  private async end(commit: boolean): Promise<void> {
    this.isOver = true;
    if (!commit) this.queue.drop(0, ended);
    const unfinished = commit && this.queue.isBusy ? await this.finishStatements('transaction', 0) : undefined;
    if (this.queue.isBusy) await this.queue.add(undefined, () => Promise.resolve());
    let problem = unfinished ?? this.failure;
    if (commit && (this.suspicion ?? this.borrowed[0])) problem ??= await this.whyNotKeep('transaction', 0);
    // It fails only on a connection that is lost, which the next statement reports.
    if (this.limit) await this.limit.remove().catch(() => undefined);
    if (commit && problem) {
      await this.connection.end(false).catch(() => undefined);
      throw problem;
    }
    await this.connection.end(commit);
    this.isCommitted = commit;
  }

  /** Waits for statements that nobody awaited. If one leads to another, only half of that work could be kept. */
  private async finishStatements(what: string, depth: number): Promise<TransactionRolledBackError | undefined> {
    const before = this.lateStatements;
    await this.queue.add(depth === 0 ? undefined : depth, () => Promise.resolve());
    await nextTurn();
    if (this.lateStatements === before) return undefined;
    return rolledBack(what, 'work that nobody awaited was still sending queries when it ended. Await that work');
  }

  private async whyNotKeep(what: string, depth: number): Promise<TransactionRolledBackError | undefined> {
    const isLeftOpen = this.borrowed.some((savepoint) => savepoint.depth >= depth);
    if (isLeftOpen) return rolledBack(what, 'code in it began a transaction of its own, and never ended that');
    return this.whyAborted(what);
  }

  private async execute<T>(send: (raw: Raw) => PromiseLike<T>, deadline: number | undefined): Promise<T> {
    if (this.failure) throw this.failure;
    const { timeLimit, endsSilently } = this.dialect;
    if (deadline !== undefined && timeLimit) this.limit ??= new TimeLimit(this.connection, timeLimit);
    try {
      const { limit } = this;
      // In an aborted transaction this fails, and the statement may be the one that recovers.
      if (limit) await limit.apply(deadline).catch(() => limit.forget());
      return await send(this.connection.raw);
    } catch (cause) {
      if (this.suspicion?.cause === undefined) this.suspicion = { cause };
      if (endsSilently) this.failure ??= await this.whyAborted('transaction');
      throw cause;
    }
  }
}

function rolledBack(what: string, reason: string, cause?: unknown): TransactionRolledBackError {
  const options = cause === undefined ? undefined : { cause };
  return new TransactionRolledBackError(`The ${what} was rolled back, because ${reason}.`, options);
}
