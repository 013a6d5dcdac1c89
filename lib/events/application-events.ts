import type { Class } from '../annotations/bean-type.js';
import type { Annotation } from '../annotations/types.js';
import type { BeanContainer } from '../container/bean-container.js';
import { unmanaged } from '../container/container.js';
import type { ContextEvent } from '../contexts/announcer.js';
import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import type { Archive } from '../deployment/input.js';
import type { Bean, Point } from '../deployment/model.js';
import { logFailure } from '../helpers/log.js';
import { andThen, attempt, settled, type Eventually } from '../helpers/promises.js';
import { Target, type AnyObject } from '../interception/target.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';
import { Dispatcher } from './dispatcher.js';
import { EventSource, type EventHub } from './event-source.js';
import { ObserverErrorHandler, type Event } from './event.js';
import { Gate } from './gate.js';
import type { Listener } from './listener.js';
import { listenerOf } from './observer-listeners.js';
import { Routes } from './routes.js';
import { Streams } from './streams.js';

/** One application's events. */
export class ApplicationEvents implements EventHub {
  readonly routes: Routes;
  readonly dispatcher: Dispatcher;
  readonly unqualified: Event<unknown>;
  readonly streams: Streams;
  /** The listeners that stand for observer methods, with their archives. */
  readonly observers = new Map<Listener, Archive>();
  private readonly firstGate: Gate;
  private readonly lazyGates = new WeakMap<Archive, Gate>();

  constructor(
    private readonly container: BeanContainer,
    private readonly transactions: TransactionManager,
  ) {
    this.routes = new Routes((type) => container.deployment.classes.read(type).traits.implemented);
    this.streams = new Streams(this.routes, container.contexts);
    this.dispatcher = new Dispatcher(container, transactions, (error, details) => this.reportFailure(error, details));
    this.firstGate = new Gate(container.contexts.frames, transactions);
    this.unqualified = new EventSource(this, this.firstGate, undefined, []);
    container.builtInBeans.set('event', (point, { owner }) => this.eventFor(point, owner));
    container.builtInBeans.set('event-metadata', (_, { metadata }) => unmanaged(metadata));
  }

  /** The beans of the first modules have been built, and their observers listen. */
  get isLive(): boolean {
    return this.firstGate.isOpen;
  }

  /** The gate that holds back what these archives fire while Nest builds them. */
  gateFor(archives: readonly Archive[], isLazy: boolean): Gate {
    if (!isLazy) return this.firstGate;
    const gate = new Gate(this.container.contexts.frames, this.transactions, () => this.stopListeningTo(archives));
    for (const archive of archives) this.lazyGates.set(archive, gate);
    return gate;
  }

  listenTo({ observers, archive }: Bean): void {
    for (const observer of observers) {
      const listener = listenerOf(observer, this.container);
      this.observers.set(listener, archive);
      this.routes.add(listener);
    }
  }

  /** It passes no gate: a context that opens during start-up simply has no observers yet. */
  contextEvent(qualifier: Annotation): ContextEvent {
    const source = new EventSource<object>(this, this.firstGate, undefined, [qualifier], Object);
    return {
      isHeard: (payload) => source.deliveryOf(payload).route.immediate.length > 0,
      fire: (payload) => this.dispatcher.deliver(source.deliveryOf(payload), payload),
    };
  }

  reportFailure(error: unknown, details: { observer: string; payload: unknown }): void {
    const log = () => logFailure(`Delivering an event to ${details.observer} failed`, error);
    const handlers = this.container.lookup.select(ObserverErrorHandler);
    if (handlers.isUnsatisfied()) return log();
    // A constructor's failure comes before Nest has built the handler.
    if (!this.isLive) return this.firstGate.whenOpen(() => this.reportFailure(error, details));
    const handle = (): unknown => handlers.get().handle(error, details);
    void attempt(
      () => settled(handle()),
      (failure) => {
        log();
        logFailure('ObserverErrorHandler failed', failure);
      },
    );
  }

  private eventFor(point: Point, owner: Lifetime): Eventually<ManagedInstance> {
    const event = new EventSource(
      this,
      this.lazyGates.get(point.owner.archive) ?? this.firstGate,
      // BeanManager's lookups have no point of the user's.
      point.owner.archive.internal ? undefined : point,
      point.qualifiers,
    );
    const plan = point.injection.kind === 'event' ? point.injection.decoration : undefined;
    if (!plan) return unmanaged(event);
    const { wrapping } = this.container.creator;
    const chains = wrapping.chainsOf(point.owner, point.token as Class, plan);
    const target = new Target('Event', plan, () => ({}));
    target.instance = event as object as AnyObject;
    return andThen(wrapping.addDecorators(chains, target, owner), () =>
      unmanaged(wrapping.publish(chains, target, true)),
    );
  }

  private stopListeningTo(archives: readonly Archive[]): void {
    for (const [listener, archive] of this.observers) {
      if (!archives.includes(archive)) continue;
      this.observers.delete(listener);
      this.routes.remove(listener);
    }
  }
}
