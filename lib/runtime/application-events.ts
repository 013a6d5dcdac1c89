import type { Subscriber } from 'rxjs';
import type { Annotation } from '../annotations/types.js';
import type { Archive } from '../deployment/input.js';
import type { Bean, Point } from '../deployment/model.js';
import { Dispatcher } from '../events/dispatcher.js';
import { EventSource, FiredMetadata, type EventHub } from '../events/event-source.js';
import { ObserverErrorHandler, type Event } from '../events/event.js';
import { Gate } from '../events/gate.js';
import { eventQualifiers, Routes } from '../events/routes.js';
import { attempt, settled, type Eventually } from '../lifecycle/eventually.js';
import { logFailure } from '../lifecycle/log.js';
import type { Instance } from '../lookup/instance.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';
import { listenerOf } from './listeners.js';
import type { Supply } from './supply.js';

/** One application's events. */
export class ApplicationEvents implements EventHub {
  readonly routes: Routes;
  readonly dispatcher: Dispatcher;
  readonly unqualified: Event<unknown>;
  subscribers: Set<Subscriber<never>> | undefined = new Set();
  private readonly firstGate = new Gate();
  private readonly lazyGates = new WeakMap<Archive, Gate>();

  constructor(
    private readonly supply: Supply,
    transactions: TransactionManager,
    private readonly lookup: Instance<unknown>,
  ) {
    this.routes = new Routes((type) => supply.deployment.classes.read(type).traits.implemented);
    this.dispatcher = new Dispatcher(supply.contexts, transactions, (error, details) =>
      this.reportFailure(error, details),
    );
    this.unqualified = new EventSource(this, this.firstGate, undefined, []);
  }

  eventFor(point: Point): Event<unknown> {
    return new EventSource(this, this.lazyGates.get(point.owner.archive) ?? this.firstGate, point, point.qualifiers);
  }

  /** The gate that holds back what these archives fire while Nest builds them. */
  gateFor(archives: readonly Archive[], isLazy: boolean): Gate {
    if (!isLazy) return this.firstGate;
    const gate = new Gate();
    for (const archive of archives) this.lazyGates.set(archive, gate);
    return gate;
  }

  listenTo({ observers }: Bean): void {
    for (const observer of observers) this.routes.add(listenerOf(observer, this.supply));
  }

  /** Fires a context's lifecycle event. A context that opens during start-up has no observers yet. */
  announce(qualifier: Annotation, payload: object): Eventually<void> {
    const qualifiers = eventQualifiers([qualifier]);
    const route = this.routes.find(payload, Object, qualifiers);
    return this.dispatcher.deliver({ route, metadata: new FiredMetadata(route.type, qualifiers, undefined) }, payload);
  }

  reportFailure(error: unknown, details: { observer: string; payload: unknown }): void {
    const log = () => logFailure(`The observer ${details.observer} failed`, error);
    const handlers = this.lookup.select(ObserverErrorHandler);
    if (handlers.isUnsatisfied()) return log();
    const handle = (): unknown => handlers.get().handle(error, details);
    void attempt(
      () => settled(handle()),
      (failure) => {
        log();
        logFailure('ObserverErrorHandler failed', failure);
      },
    );
  }

  completeStreams(): void {
    const { subscribers = [] } = this;
    this.subscribers = undefined;
    for (const subscriber of subscribers) subscriber.complete();
  }
}
