import type { Observable } from 'rxjs';
import { markBuiltIn, type BeanType } from '../annotations/bean-type.js';
import type { InjectionPoint } from '../annotations/injection-point.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';

/**
 * Fires events. Inject it, with any qualifiers that its events should have. Observers are chosen by the payload's
 * class, and a plain object gets a type from `select(Type)`. Import it from `nestjs-cdi`: JavaScript has a global of
 * the same name.
 *
 * @example
 * constructor(private readonly placed: Event<OrderPlaced>) {}
 * async place(id: string) { await this.placed.fire(new OrderPlaced(id)); }
 */
export abstract class Event<T> {
  /** Runs `@Observes` methods in order, awaiting each that returns a promise. Rejects with the first error. */
  abstract fire(payload: T): Promise<void>;
  /** For synchronous callers: throws an observer's error, and refuses observers that are asynchronous. */
  abstract fireSync(payload: T): void;
  /** Starts the `@ObservesAsync` methods. Its promise may be ignored; it rejects with an `AggregateError`. */
  abstract fireAsync(payload: T): Promise<T>;
  /** A new `Event` that has these qualifiers too, as in `select(Urgent()).fire(order)`. */
  abstract select(...qualifiers: Annotation[]): Event<T>;
  /** A new `Event` that has these qualifiers too, and gives plain-object payloads a type to be observed by. */
  abstract select<U extends T>(type: BeanType<U>, ...qualifiers: Annotation[]): Event<U>;
  /** The events of that type carrying this `Event`'s qualifiers. It emits in the subscriber's contexts, and completes at shutdown. */
  abstract stream<U extends T>(type: BeanType<U>): Observable<U>;
}

/** An observer's parameter of this type tells how the event was fired. */
export abstract class EventMetadata {
  /** The payload's class, or the selected type of a plain object. */
  abstract readonly type: BeanType;
  /** All of the event's, including `@Any`, and `@Default` if it has no other. */
  abstract readonly qualifiers: readonly Annotation[];
  /** Where the `Event` was injected. Undefined when it came from `BeanManager` or the container. */
  abstract readonly injectionPoint: InjectionPoint | undefined;
  /** The members of the event's qualifier of that type. */
  abstract qualifier<M>(type: AnnotationType<M>): M | undefined;
}

/** Provide a bean of this type to replace logging of failures that no caller can receive. */
export abstract class ObserverErrorHandler {
  /** Receives each failure of an asynchronous or transactional observer. If this throws, both errors are logged. */
  abstract handle(
    error: unknown,
    details: {
      /** The observer that failed, as `Class.method`. */
      observer: string;
      /** The event that it was given. */
      payload: unknown;
    },
  ): void;
}

markBuiltIn(Event, 'Event');
markBuiltIn(EventMetadata, 'EventMetadata');
