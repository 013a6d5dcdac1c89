import type { Contexts } from '../contexts/contexts.js';
import { isThenable, type Eventually } from '../lifecycle/eventually.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';
import type { Transaction } from '../transactions/transaction.js';
import type { EventMetadata } from './event.js';
import type { Listener, Route } from './routes.js';

export interface Delivery {
  readonly route: Route;
  readonly metadata: EventMetadata;
}

export type ReportFailure = (error: unknown, details: { observer: string; payload: unknown }) => void;

const SHUTDOWN_WAIT_MS = 10_000;

/** Calls an event's listeners: at once, in a phase of the transaction, or in the background. */
export class Dispatcher {
  private readonly underWay = new Set<Promise<unknown>>();

  constructor(
    private readonly contexts: Contexts,
    private readonly transactions: TransactionManager,
    private readonly reportFailure: ReportFailure,
  ) {}

  deliver(delivery: Delivery, payload: unknown, from = 0): Eventually<void> {
    const { immediate } = delivery.route;
    for (let index = from; index < immediate.length; index++) {
      const result = this.notify(immediate[index] as Listener, delivery.metadata, payload);
      if (isThenable(result)) return Promise.resolve(result).then(() => this.deliver(delivery, payload, index + 1));
    }
    return undefined;
  }

  deliverSync({ route, metadata }: Delivery, payload: unknown): void {
    const refuse = ({ label }: Listener) =>
      new TypeError(`fireSync() cannot wait for the asynchronous observer ${label}. Use await fire().`);
    const waits = route.immediate.find((listener) => listener.returnsPromise && !this.transactionFor(listener));
    if (waits) throw refuse(waits);
    for (const listener of route.immediate) {
      const result = this.notify(listener, metadata, payload);
      if (!isThenable(result)) continue;
      void this.isolated(listener, payload, () => result);
      throw refuse(listener);
    }
  }

  async deliverInBackground({ route, metadata }: Delivery, payload: unknown): Promise<void> {
    const errors: unknown[] = [];
    const run = async (listener: Listener): Promise<void> => {
      await Promise.resolve();
      try {
        await this.contexts.runInRequest(() => listener.notify(payload, metadata));
      } catch (error) {
        errors.push(error);
        this.reportFailure(error, { observer: listener.label, payload });
      }
    };
    const all = this.contexts.detached(() => this.transactions.suspended(() => Promise.all(route.background.map(run))));
    this.underWay.add(all);
    await all;
    this.underWay.delete(all);
    if (errors.length > 0)
      throw new AggregateError(errors, `${errors.length} of the event's asynchronous observers failed.`);
  }

  /** Waits, for a bounded time, for the background observers under way. */
  async drain(): Promise<void> {
    if (this.underWay.size === 0) return;
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<'late'>((resolve) => (timer = setTimeout(resolve, SHUTDOWN_WAIT_MS, 'late')));
    while (this.underWay.size > 0 && (await Promise.race([Promise.all(this.underWay), timeout])) !== 'late');
    clearTimeout(timer);
  }

  private transactionFor({ during }: Listener): Transaction | undefined {
    return during === 'inProgress' ? undefined : this.transactions.transaction;
  }

  private notify(listener: Listener, metadata: EventMetadata, payload: unknown): unknown {
    const { during } = listener;
    if (during === 'inProgress') return listener.notify(payload, metadata);
    const run = () => this.isolated(listener, payload, () => listener.notify(payload, metadata));
    const transaction = this.transactionFor(listener);
    if (!transaction) return run();
    if (transaction.doom) return during === 'afterSuccess' ? undefined : run();
    if (during === 'beforeCompletion') transaction.beforeCompletion.push(async () => run());
    else {
      transaction.afterCompletion.push(async (committed) => {
        if (during === 'afterCompletion' || committed === (during === 'afterSuccess')) await run();
      });
    }
    return undefined;
  }

  private isolated({ label }: Listener, payload: unknown, work: () => unknown): Eventually<void> {
    const report = (error: unknown) => this.reportFailure(error, { observer: label, payload });
    try {
      const result = work();
      return isThenable(result) ? Promise.resolve(result).then(() => undefined, report) : undefined;
    } catch (error) {
      return report(error);
    }
  }
}
