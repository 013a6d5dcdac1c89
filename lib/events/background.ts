import { EventEmitter } from 'node:events';
import { inspect, types } from 'node:util';
import type { Container } from '../container/container.js';
import type { Frame } from '../contexts/frame.js';
import type { Deployment } from '../deployment/deploy.js';
import { isShared, type Bean } from '../deployment/model.js';
import { awaitingThis } from '../helpers/awaiting.js';
import { memoized } from '../helpers/collections.js';
import { settled, settlesWithin } from '../helpers/promises.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';
import type { Transaction } from '../transactions/transaction.js';
import type { EventMetadata } from './event.js';
import type { Listener } from './listener.js';
import type { Delivery } from './routes.js';

export type ReportFailure = (error: unknown, details: { observer: string; payload: unknown }) => void;

/** Takes events to durable observers, in whichever process runs them. */
export interface DurableQueue {
  /** Serializes the event, or throws the reason why it cannot be. */
  pack(delivery: Delivery, payload: unknown): PackedEvent;
  /** Starts no more observers in this process. */
  pause(): void;
  /** Waits, for a bounded time, until the queue knows what became of the observers that have run. */
  flush(): Promise<void>;
}

/** An event that is ready to be stored for each of its durable listeners. */
export interface PackedEvent {
  /** @param isCommitted Its transaction is over, so no caller is left who could try again. */
  store(isCommitted: boolean): Promise<void>;
  /** For a queue in the database: makes storing it a part of the transaction, or throws the reason why it cannot be. */
  storeWithin?(transaction: Transaction): void;
}

interface Task {
  readonly observer: string;
  readonly payload: unknown;
}

/** Never rejects: it resolves with its failures, which have been reported. */
type Failures = Promise<unknown[]>;

const SHUTDOWN_WAIT_MS = 10_000;

/** Runs the observers of `fireAsync`, and knows which are under way. */
export class Background {
  queue: DurableQueue | undefined;
  private readonly underWay = new Map<Promise<unknown>, Task & { readonly work: () => Promise<void> }>();

  constructor(
    private readonly container: Container,
    private readonly transactions: TransactionManager,
    private readonly reportFailure: ReportFailure,
  ) {}

  /** Throws, having started nothing, if the event is refused. */
  deliver(delivery: Delivery, payload: unknown): Promise<void> {
    const { route, metadata } = delivery;
    const sender = this.frameNeededBy(delivery, payload);
    const started = route.durable.length > 0 ? this.startDurable(delivery, payload, sender) : [];
    for (const listener of route.background) started.push(this.start(listener, metadata, payload, sender));
    return Promise.all(started).then((failures) => {
      const errors = failures.flat();
      if (errors.length > 0) throw aggregate(errors);
    });
  }

  /** The caller may be ignoring the promise, so an event that reaches no observer is reported too. */
  refuse(error: unknown, payload: unknown, sender: string | undefined): Promise<never> {
    this.reportFailure(error, { observer: `the observers of fireAsync()${sender ? ` in ${sender}` : ''}`, payload });
    return Promise.reject(aggregate([error]));
  }

  /** Calls one listener in no transaction, and in a request context of its own unless it is given the sender's. */
  run(listener: Listener, metadata: EventMetadata, payload: unknown, sender?: Frame): Promise<void> {
    const { contexts } = this.container;
    const call = () => settled(listener.notify(payload, metadata));
    const notify = () => (contexts.request ? call() : contexts.runInRequest(call));
    const release = sender?.retain();
    return this.track({ observer: listener.label, payload }, async () => {
      try {
        // Yield, so that fireAsync() returns to its caller before any observer starts.
        await Promise.resolve();
        if (listener.notifyInBackground) await listener.notifyInBackground(payload);
        else await (sender ? contexts.frames.run(sender, notify) : notify());
      } finally {
        if (release) await release();
      }
    });
  }

  /** For shutdown: waits, for a bounded time, for the asynchronous observers under way. */
  async drain(): Promise<void> {
    this.queue?.pause();
    if (this.underWay.size > 0) await this.awaitObservers();
    // Before the application's stop hooks, which may close a connection that the queue shares.
    await this.queue?.flush();
  }

  private async awaitObservers(): Promise<void> {
    // An observer that is closing the application cannot finish first.
    const closing = await awaitingThis([...this.underWay.values()].map(({ work }) => work));
    for (const [running, { work }] of this.underWay) if (closing.includes(work)) this.underWay.delete(running);
    if (await settlesWithin(SHUTDOWN_WAIT_MS, this.idle())) return;
    const abandoned = [...this.underWay.values()];
    this.underWay.clear();
    const reason = `It was still running after ${SHUTDOWN_WAIT_MS / 1000} seconds, and shutdown went on without it.`;
    for (const { observer, payload } of abandoned) this.reportFailure(new Error(reason), { observer, payload });
  }

  private async idle(): Promise<void> {
    // An observer can fire further events.
    while (this.underWay.size > 0) await Promise.allSettled(this.underWay.keys());
  }

  /** The sender's contexts, if the payload holds a scoped bean. Throws if the sender could not use that bean either. */
  private frameNeededBy({ route }: Delivery, payload: unknown): Frame | undefined {
    const { contexts } = this.container;
    if (!contexts.enabled || route.background.length + route.durable.length === 0) return undefined;
    const beans = scopedBeansIn(payload, this.container);
    for (const bean of beans) contexts.storeFor(bean);
    return beans.length > 0 ? contexts.frames.current.withTransactionsOf({}) : undefined;
  }

  private start(listener: Listener, metadata: EventMetadata, payload: unknown, sender: Frame | undefined): Failures {
    return this.failuresOf(this.run(listener, metadata, payload, sender), [listener], payload);
  }

  /** Without a queue they wait for the commit all the same, so that a test sees what production would do. */
  private startDurable(delivery: Delivery, payload: unknown, sender: Frame | undefined): Failures[] {
    const { route, metadata } = delivery;
    const { transaction } = this.transactions;
    const packed = this.queue?.pack(delivery, payload);
    if (transaction && packed?.storeWithin) {
      packed.storeWithin(transaction);
      return [];
    }
    const send = (): Failures[] => {
      if (!packed) return route.durable.map((listener) => this.start(listener, metadata, payload, sender));
      const observer = `the queue of ${route.durable.map(({ label }) => label).join(', ')}`;
      const store = () => packed.store(transaction !== undefined);
      return [this.failuresOf(this.track({ observer, payload }, store), route.durable, payload)];
    };
    if (!transaction) return send();
    transaction.afterCompletion.push(async (committed) => {
      const sent = committed ? send() : [];
      if (packed) await Promise.all(sent);
    });
    if (sender) transaction.afterCompletion.push(sender.retain());
    return [];
  }

  private track(task: Task, work: () => Promise<void>): Promise<void> {
    const running = this.detached(work);
    const forget = () => this.underWay.delete(running);
    this.underWay.set(running, { ...task, work });
    running.then(forget, forget);
    return running;
  }

  private async detached(work: () => Promise<void>): Promise<void> {
    await this.container.contexts.frames.outside(work);
  }

  private async failuresOf(work: Promise<void>, listeners: readonly Listener[], payload: unknown): Failures {
    try {
      await work;
      return [];
    } catch (error) {
      await this.detached(() => {
        for (const { label } of listeners) this.reportFailure(error, { observer: label, payload });
        return Promise.resolve();
      });
      return [error];
    }
  }
}

function aggregate(errors: unknown[]): AggregateError {
  return new AggregateError(errors, `fireAsync() failed: ${errors.map(messageOf).join('; ')}`);
}

/** Anything can be thrown. */
export function messageOf(error: unknown): string {
  const message = (error as Partial<Error> | null | undefined)?.message;
  return typeof message === 'string' && message !== '' ? message : inspect(error);
}

/** An entity can lead to everything that its ORM has loaded, so the search stops here. It takes the nearest first. */
const MOST_OBJECTS = 1_000;

const singletonClassesOf = memoized(({ beans }: Deployment): ReadonlySet<unknown> => {
  const built = beans.filter((bean) => isShared(bean) && bean.form === 'class');
  return new Set(built.map(({ model }) => model.type));
});

/**
 * The scoped beans whose references a payload holds. A reference stands for the instance of whoever uses it, so an
 * observer in another context would find a blank one. No getter is called.
 */
export function scopedBeansIn(payload: unknown, container: Container): Bean[] {
  const singletons = singletonClassesOf(container.deployment);
  const found: Bean[] = [];
  const objects = new Set<object>();
  const add = (value: unknown): void => {
    const bean = container.beanBehind(value);
    if (bean) found.push(bean);
    else if (typeof value === 'object' && value !== null && objects.size < MOST_OBJECTS && isData(value, singletons))
      objects.add(value);
  };
  add(payload);
  for (const object of objects) {
    if (types.isMap(object)) for (const entry of object) entry.forEach(add);
    else if (types.isSet(object)) for (const item of object) add(item);
    else if (Array.isArray(object)) object.forEach(add);
    else for (const key of Reflect.ownKeys(object)) add(Reflect.getOwnPropertyDescriptor(object, key)?.value);
  }
  return found;
}

/** A service works in the contexts of whoever calls it, and a request or a socket leads to the whole server. */
function isData(object: object, singletons: ReadonlySet<unknown>): boolean {
  if (types.isProxy(object) || ArrayBuffer.isView(object) || object instanceof EventEmitter) return false;
  return !singletons.has((Object.getPrototypeOf(object) as object | null)?.constructor);
}
