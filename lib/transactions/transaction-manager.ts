import { types } from 'node:util';
import { isObservable } from 'rxjs';
import type { Frame, Frames, FrameTransaction } from '../contexts/frame.js';
import { Transactions, TransactionStateError, type TransactionDriver } from './api.js';
import { Demarcation, type Enter, type TransactionalCall } from './demarcation.js';
import { isAtLeast, keepsChanges } from './options.js';
import type { Transaction } from './transaction.js';

/** How the running code relates to a transaction. */
interface Participation extends FrameTransaction {
  readonly transaction: Transaction;
  /** The running code began the transaction, joined it, or has set it aside while its caller waits. */
  readonly role: 'owner' | 'joined' | 'suspending';
}

/** One application's transactions. */
export class TransactionManager extends Transactions {
  private underWay = 0;
  private wasUsed = false;
  private isClosed = false;

  constructor(
    private readonly frames: Frames,
    private readonly findDriver: () => Promise<TransactionDriver>,
  ) {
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
    const { participation } = this;
    if (!participation || participation.role === 'suspending') return undefined;
    if (participation.transaction.ended) throw outlived('This work', participation.transaction);
    return participation.transaction;
  }

  async run<R>(work: (tx: unknown) => Promise<R>): Promise<R> {
    const call = { label: 'Transactions.run()', options: {}, work: () => work(this.current) };
    return this.execute(this.transaction?.driver ?? (await this.findDriver()), call);
  }

  setRollbackOnly(): void {
    const { transaction } = this;
    if (!transaction) throw new TransactionStateError('setRollbackOnly() was called outside a transaction.');
    if (this.participation?.role === 'owner') transaction.doomQuietly();
    else transaction.doomBecause('a call that had joined it, or an observer, called setRollbackOnly()');
  }

  async execute<R>(driver: TransactionDriver, call: TransactionalCall<R>): Promise<Awaited<R>> {
    const { label, work } = call;
    const { propagation = 'required' } = call.options;
    if (propagation === 'requiresNew') return this.suspend(() => this.begin(driver, call));
    if (propagation === 'notSupported') return await this.suspend(async () => await work());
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

  close(): void {
    this.isClosed = true;
  }

  private get participation(): Participation | undefined {
    return this.frames.current.transactionOf(undefined) as Participation | undefined;
  }

  private suspend<R>(work: () => Promise<R>): Promise<R> {
    const { participation } = this;
    if (!participation) return work();
    const suspended: Participation = { ...participation, role: 'suspending' };
    const frame = this.frames.current.withTransaction(undefined, suspended);
    return participation.suspend(() => this.frames.run(frame, work));
  }

  /** A driver may call back from anywhere, such as the release of someone else's connection, so `caller` is given. */
  private enterFrom(caller: Frame): Enter {
    return (transaction, isOwner, work) => {
      const participation: Participation = {
        transaction,
        role: isOwner ? 'owner' : 'joined',
        suspend: (outside) => transaction.driver.suspend?.(outside) ?? outside(),
      };
      return this.frames.run(caller.withTransaction(undefined, participation), work);
    };
  }

  private async begin<R>(driver: TransactionDriver, call: TransactionalCall<R>): Promise<Awaited<R>> {
    const isNested = this.participation?.transaction.ended === false;
    const enter = this.enterFrom(this.frames.current);
    const stopKeeping = this.frames.keepEnabled();
    this.wasUsed = true;
    this.underWay++;
    try {
      return await new Demarcation(driver, { ...call, work: () => finished(call) }, enter).run(isNested);
    } finally {
      this.underWay--;
      stopKeeping();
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
      const result = await this.enterFrom(this.frames.current)(transaction, false, () => finished(call));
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
