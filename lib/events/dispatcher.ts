import type { Container } from '../container/container.js';
import { attempt, isThenable, settled, type Eventually } from '../helpers/promises.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';
import type { Transaction } from '../transactions/transaction.js';
import { Background, type ReportFailure } from './background.js';
import type { EventMetadata } from './event.js';
import type { Interruption, Listener } from './listener.js';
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
    const interruption = this.notifyFrom(from, delivery, payload);
    return interruption === undefined ? undefined : this.resume(interruption, delivery, payload);
  }

  deliverSync(delivery: Delivery, payload: unknown): void {
    const { immediate, hasPhases, mayWait } = delivery.route;
    if (mayWait) refuseKnownPromises(immediate, hasPhases ? this.transactions.transaction : undefined);
    const interruption = this.notifyFrom(0, delivery, payload);
    if (interruption) this.refuseStarted(immediate[interruption.index] as Listener, payload, interruption.pending);
  }

  private notifyFrom(from: number, delivery: Delivery, payload: unknown): Interruption | undefined {
    const { route, metadata } = delivery;
    if (from === 0 && route.chain !== undefined) return route.chain.run(payload, metadata) as Interruption | undefined;
    const { immediate, hasPhases } = route;
    const transaction = hasPhases ? this.transactions.transaction : undefined;
    if (transaction && from === 0) this.schedulePhases(delivery, payload, transaction);
    for (let index = from; index < immediate.length; index++) {
      const listener = immediate[index] as Listener;
      const result = hasPhases
        ? this.notifyInPhase(listener, metadata, payload, transaction)
        : listener.notify(payload, metadata);
      if (result !== undefined && isThenable(result)) return { index, pending: result };
    }
    return undefined;
  }

  // The closures are kept out of the methods above, which would otherwise allocate a scope for every event.
  resume({ index, pending }: Interruption, delivery: Delivery, payload: unknown): Promise<void> {
    return Promise.resolve(pending).then(() =>
      index + 1 < delivery.route.immediate.length ? this.deliver(delivery, payload, index + 1) : undefined,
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
    if (during === 'inProgress') return listener.notify(payload, metadata);
    return waitsFor(transaction, listener) ? undefined : this.notifyIsolated(listener, metadata, payload);
  }

  /** Before any observer is called, so that one which throws does not keep the others from hearing of the failure. */
  private schedulePhases({ route, metadata }: Delivery, payload: unknown, transaction: Transaction): void {
    const { frames } = this.container.contexts;
    const sender = frames.current;
    for (const listener of route.immediate) {
      if (!waitsFor(transaction, listener)) continue;
      const { during } = listener;
      const run = () =>
        frames.run(sender.withTransactionsOf(frames.current), () => this.notifyIsolated(listener, metadata, payload));
      const isDue = (committed: boolean) => during === 'afterCompletion' || committed === (during === 'afterSuccess');
      if (during === 'beforeCompletion') transaction.beforeCompletion.push(run);
      else transaction.afterCompletion.push((committed) => isDue(committed) && run());
    }
    // The sender's contexts may have been opened within the transaction, and would end before it.
    transaction.afterCompletion.push(sender.retain());
  }

  private notifyIsolated(listener: Listener, metadata: EventMetadata, payload: unknown): Eventually<void> {
    return this.isolated(listener, payload, () => listener.notify(payload, metadata));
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
function waitsFor(transaction: Transaction | undefined, { during }: Listener): boolean {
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
