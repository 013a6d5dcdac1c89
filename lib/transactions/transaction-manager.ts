import { AsyncLocalStorage } from 'node:async_hooks';
import { Transactions, type TransactionDriver, type TransactionOptions } from './api.js';
import { TransactionRolledBackError, TransactionStateError } from './errors.js';
import { Transaction } from './transaction.js';

interface Frame {
  readonly transaction: Transaction;
  readonly joined: boolean;
}

type Outcome<R> = { readonly value: R } | { readonly error: unknown };

const keepsChanges = (error: unknown, { dontRollbackOn = [] }: TransactionOptions): boolean =>
  dontRollbackOn.some((type) => error instanceof type);

/** One application's transactions. */
export class TransactionManager extends Transactions {
  private readonly frames = new AsyncLocalStorage<Frame | undefined>();

  constructor(private readonly findDriver: () => Promise<TransactionDriver>) {
    super();
  }

  get current(): unknown {
    return this.frame()?.transaction.handle;
  }

  /** The transaction under way. Throws in work that has outlived it. */
  get transaction(): Transaction | undefined {
    return this.frame()?.transaction;
  }

  async run<R>(work: (tx: unknown) => Promise<R>): Promise<R> {
    return this.execute(await this.findDriver(), {}, 'Transactions.run()', () => work(this.current));
  }

  setRollbackOnly(): void {
    const frame = this.frame();
    if (!frame) throw new TransactionStateError('setRollbackOnly() was called outside a transaction.');
    frame.transaction.doom ??= { cause: undefined, quiet: !frame.joined };
  }

  async execute<R>(
    driver: TransactionDriver,
    options: TransactionOptions,
    label: string,
    work: () => R,
  ): Promise<Awaited<R>> {
    const { propagation = 'required' } = options;
    if (propagation === 'requiresNew') return this.suspended(() => this.begin(driver, options, label, work));
    if (propagation === 'notSupported') return await this.suspended(work);
    const { transaction } = this;
    if (transaction && propagation === 'never')
      throw new TransactionStateError(`${label} has propagation "never", but was called in a transaction.`);
    if (transaction) return this.join(transaction, options, work);
    if (propagation === 'mandatory')
      throw new TransactionStateError(`${label} has propagation "mandatory", but was called outside a transaction.`);
    return propagation === 'required' ? this.begin(driver, options, label, work) : await work();
  }

  /** Runs `work` outside the caller's transaction. */
  suspended<R>(work: () => R): R {
    return this.frames.getStore() ? this.frames.run(undefined, work) : work();
  }

  close(): void {
    this.frames.disable();
  }

  private frame(): Frame | undefined {
    const frame = this.frames.getStore();
    if (!frame?.transaction.ended) return frame;
    throw new TransactionStateError(
      'This work has outlived the transaction in which it began. Await it there, or give it propagation "requiresNew".',
    );
  }

  private async join<R>(transaction: Transaction, options: TransactionOptions, work: () => R): Promise<Awaited<R>> {
    try {
      return await this.frames.run({ transaction, joined: true }, work);
    } catch (error) {
      if (!keepsChanges(error, options)) transaction.doom ??= { cause: error, quiet: false };
      throw error;
    }
  }

  private async begin<R>(
    driver: TransactionDriver,
    options: TransactionOptions,
    label: string,
    work: () => R,
  ): Promise<Awaited<R>> {
    const rollback = new Error('Rolled back.');
    let transaction: Transaction | undefined;
    let outcome: Outcome<Awaited<R>> | undefined;
    let committed = false;
    try {
      await driver.run(
        async (handle) => {
          const begun = (transaction = new Transaction(handle, options.isolation));
          try {
            outcome = { value: await this.frames.run({ transaction: begun, joined: false }, work) };
          } catch (error) {
            outcome = { error };
            if (!keepsChanges(error, options)) begun.doom = { cause: error, quiet: true };
          }
          for (const callback of begun.beforeCompletion)
            await this.frames.run({ transaction: begun, joined: true }, callback);
          begun.ended = true;
          if (begun.doom) throw rollback;
        },
        { isolation: options.isolation },
      );
      committed = true;
    } catch (error) {
      if (!transaction?.doom) outcome = { error };
      else if (!transaction.doom.quiet)
        outcome = {
          error: new TransactionRolledBackError(`The transaction of ${label} was rolled back.`, {
            cause: transaction.doom.cause,
          }),
        };
    }
    for (const callback of transaction?.afterCompletion ?? []) await callback(committed);
    if (!outcome) throw new TransactionStateError('The TransactionDriver did not run its work.');
    if ('error' in outcome) throw outcome.error;
    return outcome.value;
  }
}
