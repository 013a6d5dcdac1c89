import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { isObservable } from 'rxjs';
import { Transactions, TransactionStateError, type TransactionDriver } from './api.js';
import { Demarcation, type Enter, type TransactionalCall } from './demarcation.js';
import { isAtLeast, keepsChanges } from './options.js';
import type { Transaction } from './transaction.js';

interface Frame {
  readonly transaction: Transaction;
  /** The running code began the transaction, joined it, or has set it aside while its caller waits. */
  readonly role: 'owner' | 'joined' | 'suspending';
}

/** One application's transactions. */
export class TransactionManager extends Transactions {
  private readonly frames = new AsyncLocalStorage<Frame | undefined>();
  private underWay = 0;
  private wasUsed = false;
  private isClosed = false;

  constructor(private readonly findDriver: () => Promise<TransactionDriver>) {
    super();
  }

  get current(): unknown {
    // With the storage disabled, work that has outlived a transaction would seem never to have had one.
    if (this.isClosed && this.wasUsed && this.underWay === 0) {
      throw new TransactionStateError('Transactions.current was read after the application had shut down.');
    }
    return this.transaction?.handle;
  }

  /** The transaction under way. Throws in work that has outlived it. */
  get transaction(): Transaction | undefined {
    const frame = this.frames.getStore();
    if (!frame || frame.role === 'suspending') return undefined;
    if (frame.transaction.ended) throw outlived('This work', frame.transaction);
    return frame.transaction;
  }

  async run<R>(work: (tx: unknown) => Promise<R>): Promise<R> {
    const call = { label: 'Transactions.run()', options: {}, work: () => work(this.current) };
    return this.execute(this.transaction?.driver ?? (await this.findDriver()), call);
  }

  setRollbackOnly(): void {
    const { transaction } = this;
    if (!transaction) throw new TransactionStateError('setRollbackOnly() was called outside a transaction.');
    if (this.frames.getStore()?.role === 'owner') transaction.doomQuietly();
    else transaction.doomBecause('a call that had joined it, or an observer, called setRollbackOnly()');
  }

  async execute<R>(driver: TransactionDriver, call: TransactionalCall<R>): Promise<Awaited<R>> {
    const { label, work } = call;
    const { propagation = 'required' } = call.options;
    if (propagation === 'requiresNew') return this.leave('suspending', () => this.begin(driver, call));
    if (propagation === 'notSupported') return await this.leave('suspending', async () => await work());
    const { transaction } = this;
    if (transaction && propagation === 'never') {
      throw new TransactionStateError(`${label} has propagation "never", but was called in a transaction.`);
    }
    if (transaction) return this.join(transaction, call);
    if (propagation === 'mandatory') {
      throw new TransactionStateError(`${label} has propagation "mandatory", but was called outside a transaction.`);
    }
    return propagation === 'required' ? this.begin(driver, call) : await work();
  }

  /** Runs `work` with no tie to the caller's transaction. */
  suspended<R>(work: () => Promise<R>): Promise<R> {
    return this.leave(undefined, work);
  }

  /** Node 20 keeps an enabled `AsyncLocalStorage` for the life of the process. */
  close(): void {
    this.isClosed = true;
    this.releaseIfIdle();
  }

  private releaseIfIdle(): void {
    if (this.isClosed && this.underWay === 0) this.frames.disable();
  }

  private leave<R>(role: 'suspending' | undefined, work: () => Promise<R>): Promise<R> {
    const transaction = this.frames.getStore()?.transaction;
    if (!transaction) return work();
    return this.frames.run(role && { transaction, role }, () => transaction.driver.suspend?.(work) ?? work());
  }

  private readonly enter: Enter = (transaction, isOwner, work) =>
    this.frames.run({ transaction, role: isOwner ? 'owner' : 'joined' }, work);

  private async begin<R>(driver: TransactionDriver, call: TransactionalCall<R>): Promise<Awaited<R>> {
    const isNested = this.frames.getStore()?.transaction.ended === false;
    this.wasUsed = true;
    this.underWay++;
    try {
      return await new Demarcation(driver, { ...call, work: () => finished(call) }, this.enter).run(isNested);
    } finally {
      this.underWay--;
      this.releaseIfIdle();
    }
  }

  private async join<R>(transaction: Transaction, call: TransactionalCall<R>): Promise<Awaited<R>> {
    const { label, options } = call;
    if (options.isolation && !isAtLeast(transaction.isolation, options.isolation)) {
      throw new TransactionStateError(
        `${label} needs isolation "${options.isolation}", but the transaction of ${transaction.label} has ${transaction.isolation ? `"${transaction.isolation}"` : "the database's default"}. Ask for that level there too, or use propagation "requiresNew".`,
      );
    }
    transaction.joined.add(call);
    try {
      const result = await this.enter(transaction, false, () => finished(call));
      if (transaction.ended) throw outlived(label, transaction);
      return result;
    } catch (error) {
      if (!keepsChanges(error, options)) transaction.doomBecause(`${label} failed within it`, { cause: error });
      throw error;
    } finally {
      transaction.joined.delete(call);
    }
  }
}

function outlived(who: string, { label }: Transaction): TransactionStateError {
  return new TransactionStateError(
    `${who} has outlived the transaction of ${label}, in which it began. Await it there, or give it propagation "requiresNew".`,
  );
}

/** Refuses a result whose work is still to come, since that work would run outside the transaction. */
async function finished<R>({ label, work }: TransactionalCall<R>): Promise<Awaited<R>> {
  const result = await work();
  if (typeof result !== 'object' || result === null) return result;
  const isIterator = Symbol.asyncIterator in result || types.isGeneratorObject(result);
  if (!isIterator && !isObservable(result)) return result;
  throw new TransactionStateError(
    `${label} returned ${isIterator ? 'an iterator or a stream' : 'an Observable'}, whose work would run after the transaction has ended. Consume it in the method, with ${isIterator ? 'a loop' : 'await lastValueFrom()'}, or make only the steps that it calls transactional.`,
  );
}
