import type { Frame, Frames, FrameTransaction } from '../contexts/frame.js';
import { isPromise, type Eventually } from '../helpers/promises.js';
import { isLazy, kindOfResult } from '../helpers/result-kinds.js';
import { Transactions, TransactionStateError, type TransactionDriver } from './api.js';
import { ConnectionWatch } from './connection-watch.js';
import { Demarcation, type Enter, type TransactionalCall } from './demarcation.js';
import { unsupportedOption } from './drivers.js';
import { isAtLeast, keepsChanges } from './options.js';
import { deadlineOf, within, type Settlement, type Transaction } from './transaction.js';

/** How the running code relates to a transaction. */
export type Participation = FrameTransaction &
  (
    | {
        /** The running code began the transaction, joined it, or has set it aside while its caller waits. */
        readonly role: 'owner' | 'joined' | 'suspending';
        readonly transaction: Transaction;
        /** Of a frame's transactions on several databases, the one that was entered last has the highest. */
        readonly serial: number;
      }
    | { readonly role: 'driver'; readonly work: object }
  );

/** What the databases of one application share. */
export interface DatabaseHost {
  readonly frames: Frames;
  readonly isClosed: boolean;
  driverOf(name: string | undefined): Eventually<TransactionDriver>;
  database(name: string | undefined): Database;
}

let entries = 0;

/** The transactions of one application on one database. */
export class Database extends Transactions {
  // Truly private, so that logging a bean does not take in the whole application.
  readonly #host: DatabaseHost;
  readonly #connections = new ConnectionWatch();
  /** Those whose caller is still waiting. */
  readonly #suspensions = new Set<Participation>();
  #underWay = 0;
  #wasUsed = false;

  constructor(
    readonly name: string | undefined,
    host: DatabaseHost,
  ) {
    super();
    this.#host = host;
  }

  get current(): unknown {
    // With the storage disabled, work that has outlived a transaction would seem never to have had one.
    if (this.#wasUsed && this.isRetired) {
      throw new TransactionStateError('Transactions.current was read after the application had shut down.');
    }
    return this.transaction?.handle;
  }

  /** The transaction or savepoint under way. Throws in work that has outlived it. */
  get transaction(): Transaction | undefined {
    const { entered } = this;
    if (entered?.ended) throw entered.outlivedBy('This work');
    return entered;
  }

  /** Like `transaction`, even if it has ended. */
  get entered(): Transaction | undefined {
    const { participation } = this;
    return participation?.role === 'owner' || participation?.role === 'joined' ? participation.transaction : undefined;
  }

  /** What `asDriverWork` was given, in the code that it runs. */
  get driverWork(): object | undefined {
    const { participation } = this;
    return participation?.role === 'driver' ? participation.work : undefined;
  }

  /** Its application has shut down, and its last transaction has ended. */
  get isRetired(): boolean {
    return this.#host.isClosed && this.#underWay === 0;
  }

  async driver(): Promise<TransactionDriver> {
    return this.#host.driverOf(this.name);
  }

  override of<Other>(database: string): Transactions<Other> {
    if (typeof database !== 'string') throw new TypeError('Transactions.of() takes the name of a database.');
    return this.sibling(database) as Transactions as Transactions<Other>;
  }

  sibling(name: string): Database {
    return this.#host.database(name);
  }

  run<R>(work: (tx: unknown) => Promise<R>): Promise<R> {
    return this.execute({ label: 'Transactions.run()', options: {}, work: () => work(this.current) });
  }

  setRollbackOnly(): void {
    const { transaction } = this;
    if (!transaction) throw new TransactionStateError('setRollbackOnly() was called outside a transaction.');
    if (this.participation?.role === 'owner') transaction.doomQuietly();
    else transaction.doomBecause('a call that had joined it, or an observer, called setRollbackOnly()');
  }

  async execute<R>(call: TransactionalCall<R>): Promise<Awaited<R>> {
    const { label, work } = call;
    const { propagation = 'required' } = call.options;
    if (propagation === 'requiresNew') return await this.suspend(() => this.begin(call));
    if (propagation === 'notSupported') return await this.suspend(async () => await work());
    const { transaction } = this;
    if (transaction && propagation === 'never') {
      throw new TransactionStateError(`${label} has propagation "never", but was called in a transaction.`);
    }
    if (transaction) return await this.join(transaction, call);
    if (propagation === 'mandatory') {
      throw new TransactionStateError(`${label} has propagation "mandatory", but was called outside a transaction.`);
    }
    return await (propagation === 'required' || propagation === 'nested' ? this.begin(call) : work());
  }

  /** For the steps that a database library takes around the work of a transaction, such as its BEGIN and its hooks. */
  asDriverWork<R>(work: object, steps: () => R): R {
    const { frames } = this.#host;
    const participation: Participation = { role: 'driver', work, suspend: (outside) => outside() };
    return frames.run(frames.current.withTransaction(this.name, participation), steps);
  }

  /** The caller is about to query outside any transaction. Throws if it could never get a connection. */
  expectPlainQuery(): void {
    const { participation } = this;
    if (participation?.role !== 'suspending' || !this.#suspensions.has(participation)) return;
    this.#connections.start(participation, participation.transaction, 'A query outside the transaction');
  }

  /** Makes a callback run as its caller's work, whoever calls it. */
  bind<A extends unknown[]>(callback: (...args: A) => unknown): (...args: A) => unknown {
    const { frames } = this.#host;
    const { current } = frames;
    return (...args) => frames.run(current, () => callback(...args));
  }

  private get participation(): Participation | undefined {
    return this.#host.frames.current.transactionOf(this.name) as Participation | undefined;
  }

  private suspend<R>(work: () => Promise<R>): Promise<R> {
    const { frames } = this.#host;
    const { participation } = this;
    if (!participation || participation.role === 'driver') return work();
    const suspended: Participation = { ...participation, role: 'suspending' };
    const frame = frames.current.withTransaction(this.name, suspended);
    this.#suspensions.add(suspended);
    return Promise.resolve(participation.suspend(() => frames.run(frame, work))).finally(() => {
      this.#suspensions.delete(suspended);
      this.#connections.stop(suspended);
    });
  }

  /** A driver may call back from anywhere, such as the release of someone else's connection, so `caller` is given. */
  private enterFrom(caller: Frame): Enter {
    return (transaction, isOwner, work) => {
      const participation: Participation = {
        transaction,
        role: isOwner ? 'owner' : 'joined',
        serial: ++entries,
        suspend: (outside) => transaction.driver.suspend?.(outside) ?? outside(),
      };
      return this.#host.frames.run(caller.withTransaction(this.name, participation), work);
    };
  }

  private async begin<R>(call: TransactionalCall<R>): Promise<Awaited<R>> {
    const { label, options } = call;
    const { frames } = this.#host;
    const { participation } = this;
    const suspended =
      participation?.role === 'suspending' && !participation.transaction.ended ? participation.transaction : undefined;
    const enter = this.enterFrom(frames.current);
    const stopKeeping = frames.keepEnabled();
    this.#underWay++;
    try {
      const found = this.#host.driverOf(this.name);
      const driver = isPromise(found) ? await found : found;
      requireSupport(driver, call);
      this.#wasUsed = true;
      const demarcation = new Demarcation(
        { database: this, driver, label, options, suspended },
        () => finished(call),
        enter,
      );
      const outcome = await demarcation.runTransaction(this.#connections);
      if (demarcation.hasCallbacks) await this.complete(demarcation);
      return valueOf(outcome);
    } finally {
      this.#underWay--;
      stopKeeping();
    }
  }

  /** The later phases run in no transaction, on any database. */
  private complete(demarcation: Demarcation<unknown>): Promise<void> {
    let complete = () => demarcation.complete();
    for (const name of this.#host.frames.current.transactions?.keys() ?? []) {
      const [database, inner] = [this.#host.database(name), complete];
      if (database.entered) complete = () => database.suspend(inner);
    }
    return complete();
  }

  private async join<R>(transaction: Transaction, call: TransactionalCall<R>): Promise<Awaited<R>> {
    const { label, options } = call;
    const { timeoutMs, propagation } = options;
    requireSupport(transaction.driver, call);
    requireFit(transaction, call);
    // A savepoint has a deadline of its own, and fails alone.
    const joined = { label, deadline: propagation === 'nested' ? undefined : deadlineOf(options) };
    const enter = this.enterFrom(this.#host.frames.current);
    transaction.joined.add(joined);
    try {
      if (propagation === 'nested') return await this.nest(transaction, call, enter);
      const work = () => enter(transaction, false, () => finished(call));
      const timedOut = () => {
        const reason = `${label} ran longer than its timeoutMs of ${String(timeoutMs)}`;
        transaction.doomBecause(reason);
        return transaction.rolledBack(reason);
      };
      const result = await (timeoutMs === undefined ? work() : within(timeoutMs, work, timedOut));
      if (transaction.ended) throw transaction.outlivedBy(label);
      return result;
    } catch (error) {
      if (propagation !== 'nested' && !keepsChanges(error, options)) {
        transaction.doomBecause(`${label} failed within it`, { cause: error });
      }
      throw error;
    } finally {
      transaction.joined.delete(joined);
    }
  }

  private async nest<R>(parent: Transaction, call: TransactionalCall<R>, enter: Enter): Promise<Awaited<R>> {
    const { label, options } = call;
    const start = { database: this, driver: parent.driver, label, options, parent };
    const demarcation = new Demarcation(start, () => finished(call), enter);
    const run = () => (parent.ended ? { error: parent.outlivedBy(label) } : demarcation.runSavepoint(parent));
    const running = Promise.resolve(parent.lastSavepoint).then(run);
    parent.lastSavepoint = running;
    const outcome = await running;
    if (!parent.ended) return valueOf(outcome);
    // Nobody is left to hand its observers to.
    await this.complete(demarcation);
    throw 'error' in outcome ? outcome.error : parent.outlivedBy(label);
  }
}

function valueOf<R>(outcome: Settlement<R>): R {
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}

function requireSupport(driver: TransactionDriver, { label, options }: TransactionalCall<unknown>): void {
  const unsupported = unsupportedOption(driver, options);
  if (!unsupported) return;
  const { option, needs } = unsupported;
  throw new TransactionStateError(`${label} has ${option}, but its TransactionDriver does not implement ${needs}.`);
}

function requireFit({ root, settings }: Transaction, { label, options }: TransactionalCall<unknown>): void {
  const { isolation, readOnly } = settings;
  if (options.isolation && !isAtLeast(isolation, options.isolation)) {
    throw new TransactionStateError(
      `${label} needs isolation "${options.isolation}", but the transaction of ${root.label} has ${isolation ? `"${isolation}"` : "the database's default"}. Ask for that level there too, or use propagation "requiresNew".`,
    );
  }
  if (readOnly && options.readOnly === false) {
    throw new TransactionStateError(
      `${label} has readOnly: false, but the transaction of ${root.label} is read-only. Remove readOnly there, or use propagation "requiresNew".`,
    );
  }
}

/** Refuses a result whose work is still to come, since that work would run outside the transaction. */
async function finished<R>({ label, work }: TransactionalCall<R>): Promise<Awaited<R>> {
  const result = await work();
  if (typeof result !== 'object' || result === null) return result;
  const kind = kindOfResult(result);
  // A stream is not lazy, but it may be reading from the transaction's connection.
  if (!isLazy(kind) && !(Symbol.asyncIterator in result)) return result;
  const [what, how] =
    kind === 'observable' ? ['an Observable', 'await lastValueFrom()'] : ['an iterator or a stream', 'a loop'];
  throw new TransactionStateError(
    `${label} returned ${what}, whose work would run after the transaction has ended. Consume it in the method, with ${how}, or make only the steps that it calls transactional.`,
  );
}
