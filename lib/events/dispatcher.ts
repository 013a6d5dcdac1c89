import type { Container } from '../container/container.js';
import { attempt, isThenable, settled, type Eventually } from '../helpers/promises.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';
import type { Transaction } from '../transactions/transaction.js';
import { Background, type ReportFailure } from './background.js';
import type { EventMetadata } from './event.js';
import { callListener, type Listener } from './listener.js';
import type { Delivery } from './routes.js';

/** Calls an event's listeners: at once, or in a phase of the transaction. */
export class Dispatcher {
  readonly background: Background;

  constructor(
    private readonly container: Container,
    private readonly transactions: TransactionManager,
    private readonly reportFailure: ReportFailure,
  ) {
    this.background = new Background(container, transactions, reportFailure);
  }

  deliver(delivery: Delivery, payload: unknown, from = 0): Eventually<void> {
    const { route, metadata } = delivery;
    const { immediate, hasPhases } = route;
    const transaction = hasPhases ? this.transactions.transaction : undefined;
    for (let index = from; index < immediate.length; index++) {
      const listener = immediate[index] as Listener;
      const result = hasPhases
        ? this.notifyInPhase(listener, metadata, payload, transaction)
        : callListener(listener, payload, metadata);
      if (result !== undefined && isThenable(result)) return this.resume(result, delivery, payload, index + 1);
    }
    return undefined;
  }

  deliverSync({ route, metadata }: Delivery, payload: unknown): void {
    const { immediate, hasPhases } = route;
    const transaction = hasPhases ? this.transactions.transaction : undefined;
    if (route.mayWait) refuseKnownPromises(immediate, transaction);
    for (const listener of immediate) {
      const result = hasPhases
        ? this.notifyInPhase(listener, metadata, payload, transaction)
        : callListener(listener, payload, metadata);
      if (result !== undefined && isThenable(result)) this.refuseStarted(listener, payload, result);
    }
  }

  /** For shutdown: waits, for a bounded time, for the asynchronous observers under way. */
  drain(): Promise<void> {
    return this.background.drain();
  }

  // The closures are kept out of the loops above, which would otherwise allocate a scope for every event.
  private resume(pending: PromiseLike<unknown>, delivery: Delivery, payload: unknown, from: number): Promise<void> {
    return Promise.resolve(pending).then(() =>
      from < delivery.route.immediate.length ? this.deliver(delivery, payload, from) : undefined,
    );
  }

  private refuseStarted(listener: Listener, payload: unknown, pending: PromiseLike<unknown>): never {
    void this.isolated(listener, payload, () => pending);
    throw cannotWaitFor(listener);
  }

  private notifyInPhase(
    listener: Listener,
    metadata: EventMetadata,
    payload: unknown,
    transaction: Transaction | undefined,
  ): unknown {
    const { during } = listener;
    if (during === 'inProgress') return callListener(listener, payload, metadata);
    const run = () => this.isolated(listener, payload, () => callListener(listener, payload, metadata));
    if (!waitsFor(transaction, listener)) return run();
    const { frames } = this.container.contexts;
    const sender = frames.current;
    const runForSender = () => frames.run(sender.withTransactionsOf(frames.current), run);
    if (during === 'beforeCompletion') transaction.beforeCompletion.push(runForSender);
    else {
      const isDue = (committed: boolean) => during === 'afterCompletion' || committed === (during === 'afterSuccess');
      transaction.afterCompletion.push((committed) => isDue(committed) && runForSender());
    }
    // The sender's contexts may have been opened within the transaction, and would end before it.
    transaction.afterCompletion.push(sender.retain());
    return undefined;
  }

  private isolated({ label }: Listener, payload: unknown, work: () => unknown): Eventually<void> {
    return attempt(
      () => settled(work()),
      (error) => this.reportFailure(error, { observer: label, payload }),
    );
  }
}

/**
 * A doomed transaction has no before-completion phase left. The later phases still wait: within it their writes would
 * be undone, and beside it they could block for ever on its locks.
 */
function waitsFor(transaction: Transaction | undefined, { during }: Listener): transaction is Transaction {
  if (!transaction || during === 'inProgress') return false;
  return during !== 'beforeCompletion' || !transaction.isDoomed;
}

function refuseKnownPromises(listeners: readonly Listener[], transaction: Transaction | undefined): void {
  const asynchronous = listeners.find((listener) => listener.returnsPromise && !waitsFor(transaction, listener));
  if (asynchronous) throw cannotWaitFor(asynchronous);
}

function cannotWaitFor({ label }: Listener): TypeError {
  return new TypeError(`fireSync() cannot wait for ${label}, which returns a promise. Use await fire().`);
}
