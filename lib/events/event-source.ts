import type { Observable } from 'rxjs';
import { membersOf } from '../annotations/annotation.js';
import { tokenOf, type BeanType, type Token } from '../annotations/bean-type.js';
import type { InjectionPoint } from '../annotations/injection-point.js';
import { eventQualifiers } from '../annotations/qualifiers.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import { readSelection } from '../container/selection.js';
import { DescribedPoint, requestOf } from '../deployment/described-point.js';
import type { Point } from '../deployment/model.js';
import type { Eventually } from '../helpers/promises.js';
import type { Dispatcher } from './dispatcher.js';
import { Event, EventMetadata } from './event.js';
import type { Gate } from './gate.js';
import { UNEXPECTED } from './listener.js';
import type { Delivery, Routes } from './routes.js';
import type { Streams } from './streams.js';

/** What all the `Event` objects of an application share. */
export interface EventHub {
  readonly routes: Routes;
  readonly dispatcher: Dispatcher;
  readonly streams: Streams;
}

const DONE = Promise.resolve();

export class FiredMetadata extends EventMetadata {
  constructor(
    readonly type: Token,
    readonly qualifiers: readonly Annotation[],
    private readonly point: Point | undefined,
  ) {
    super();
  }

  get injectionPoint(): InjectionPoint | undefined {
    return this.point && new DescribedPoint(requestOf(this.point));
  }

  qualifier<M>(type: AnnotationType<M>): M | undefined {
    return membersOf(this.qualifiers, type);
  }
}

interface CachedDelivery extends Delivery {
  readonly prototype: object | null;
  /** The prototype's `constructor`, which is quicker to read from a payload than the prototype is. */
  readonly payloadClass: unknown;
  readonly version: number;
}

export class EventSource<T> extends Event<T> {
  private last: CachedDelivery | undefined;
  /** Only for an `Event` that fires payloads of several classes. */
  private earlier: WeakMap<object, CachedDelivery> | undefined;

  constructor(
    private readonly hub: EventHub,
    private readonly gate: Gate,
    private readonly point: Point | undefined,
    private readonly qualifiers: readonly Annotation[],
    private readonly selected?: Token,
  ) {
    super();
  }

  fire(payload: T): Promise<void> {
    try {
      // Most payloads are of the class of the one before.
      const { last } = this;
      if (last?.route.chain !== undefined && last.version === this.hub.routes.version && this.gate.isOpen) {
        const outcome = last.route.chain.run(payload, last.metadata, last.payloadClass);
        if (outcome === undefined) return DONE;
        if (outcome !== UNEXPECTED) return this.hub.dispatcher.resume(outcome, last, payload);
      }
      return this.deliverOrDefer(payload) ?? DONE;
    } catch (error) {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the observer's own error, unchanged
      return Promise.reject(error);
    }
  }

  fireSync(payload: T): void {
    if (!this.gate.isOpen) {
      throw new Error(
        'fireSync() was called while beans are still being built, so its observers may not exist. Use fire(), or fire in onModuleInit.',
      );
    }
    this.hub.dispatcher.deliverSync(this.deliveryOf(payload), payload);
  }

  fireAsync(payload: T): Promise<T> {
    const result = this.startInBackground(payload).then(() => payload);
    // Every failure has been reported, so a caller may ignore the promise.
    result.catch(() => undefined);
    return result;
  }

  select(...qualifiers: Annotation[]): Event<T>;
  select<U extends T>(type: BeanType<U>, ...qualifiers: Annotation[]): Event<U>;
  select(...args: unknown[]): Event<T> {
    const { token = this.selected, qualifiers } = readSelection(this.qualifiers, args);
    return new EventSource(this.hub, this.gate, this.point, qualifiers, token);
  }

  stream<U extends T>(type: BeanType<U>): Observable<U> {
    const token = tokenOf(type);
    if (token === undefined)
      throw new TypeError('stream() needs a type. If it is undefined, look for a circular import.');
    return this.hub.streams.of(token, this.qualifiers);
  }

  deliveryOf(payload: T): Delivery {
    const { last } = this;
    const isLikeLast =
      last !== undefined && payload !== null && payload !== undefined && payload.constructor === last.payloadClass;
    return isLikeLast && last.version === this.hub.routes.version ? last : (this.last = this.findDelivery(payload));
  }

  private deliverOrDefer(payload: T): Eventually<void> {
    const delivery = this.deliveryOf(payload);
    if (this.gate.isOpen) return this.hub.dispatcher.deliver(delivery, payload);
    return this.gate.defer(() => this.fire(payload));
  }

  private findDelivery(payload: T): CachedDelivery {
    const { routes } = this.hub;
    const prototype =
      payload === null || payload === undefined ? null : (Object.getPrototypeOf(payload) as object | null);
    if (this.last?.prototype) (this.earlier ??= new WeakMap()).set(this.last.prototype, this.last);
    const known = prototype && this.earlier?.get(prototype);
    if (known?.version === routes.version) return known;
    const qualifiers = eventQualifiers(this.qualifiers);
    const route = routes.find(payload, this.selected, qualifiers);
    const metadata = new FiredMetadata(route.type, Object.freeze(qualifiers), this.point);
    return { route, metadata, prototype, payloadClass: prototype?.constructor ?? null, version: routes.version };
  }

  private startInBackground(payload: T): Promise<void> {
    const { background } = this.hub.dispatcher;
    try {
      const delivery = this.deliveryOf(payload);
      if (this.gate.isOpen) return background.deliver(delivery, payload);
      this.gate.defer(() => void this.fireAsync(payload));
      return DONE;
    } catch (error) {
      return background.refuse(error, payload, this.point?.owner.label);
    }
  }
}
