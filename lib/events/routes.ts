import { includesAll, matchKeyOf } from '../annotations/annotation.js';
import { classOf, type Class, type Key, type Token } from '../annotations/bean-type.js';
import { Any, Default } from '../annotations/qualifiers.js';
import type { Annotation } from '../annotations/types.js';
import type { ObserverModel } from '../deployment/classes/class-model.js';
import { append, remember } from '../deployment/collections.js';
import { withAncestors } from '../deployment/discovery/bean-facts.js';
import { isPromise } from '../lifecycle/eventually.js';
import type { EventMetadata } from './event.js';

/** An observer method, ready to be called, or a subscription to a stream. */
export interface Listener extends Pick<
  ObserverModel,
  'type' | 'qualifiers' | 'priority' | 'during' | 'returnsPromise'
> {
  readonly label: string;
  /** A stream hears both `fire` and `fireAsync`. */
  readonly hears: 'fire' | 'fireAsync' | 'both';
  readonly durableId: string | undefined;
  /** The singleton whose method `key` takes only the event. Any other listener is reached through `notify`. */
  readonly receiver: Readonly<Record<Key, unknown>> | undefined;
  readonly key: Key;
  notify(payload: unknown, metadata: EventMetadata): unknown;
}

/** The method is looked up each time, so that a test can spy on it. */
export function callListener(listener: Listener, payload: unknown, metadata: EventMetadata): unknown {
  const { receiver } = listener;
  if (receiver === undefined) return listener.notify(payload, metadata);
  return (receiver[listener.key] as (payload: unknown) => unknown)(payload);
}

/** Who hears one kind of event, in order. */
export interface Route {
  readonly type: Token;
  readonly immediate: readonly Listener[];
  /** Those of `fireAsync` that are not durable. */
  readonly background: readonly Listener[];
  readonly durable: readonly Listener[];
  readonly hasPhases: boolean;
  /** Some immediate listener is known to return a promise. */
  readonly mayWait: boolean;
}

/** A route, with what its listeners are told about the event. */
export interface Delivery {
  readonly route: Route;
  readonly metadata: EventMetadata;
}

/** Qualifier members can come from user input, so the cache must not grow with them. */
const MOST_CACHED_ROUTES = 1000;

export function eventQualifiers(written: readonly Annotation[]): Annotation[] {
  const telling = written.filter(({ annotationType }) => annotationType !== Any);
  return [...(telling.length > 0 ? telling : [Default()]), Any()];
}

/** Finds the listeners of an event without looking at those of other types. */
export class Routes {
  /** Changes whenever a route that was handed out may be stale. */
  version = 0;
  private readonly byType = new Map<Token, Listener[]>();
  private readonly sequence = new WeakMap<Listener, number>();
  private cache = new Map<Class | undefined, Map<Token | undefined, Map<string, Route>>>();
  private cached = 0;

  /** @param implementedBy The types that `@Implements` gives a payload's class. */
  constructor(private readonly implementedBy: (type: Class) => readonly Token[]) {}

  add(listener: Listener): void {
    append(this.byType, listener.type, listener);
    this.sequence.set(listener, this.version++);
    this.forget();
  }

  remove(listener: Listener): void {
    const others = this.byType.get(listener.type)?.filter((other) => other !== listener) ?? [];
    if (others.length > 0) this.byType.set(listener.type, others);
    else this.byType.delete(listener.type);
    this.version++;
    this.forget();
  }

  find(payload: unknown, selected: Token | undefined, qualifiers: readonly Annotation[]): Route {
    const type = payloadClass(payload, selected);
    if (this.cached >= MOST_CACHED_ROUTES) this.forget();
    const routes = remember(
      remember(this.cache, type, () => new Map<Token | undefined, Map<string, Route>>()),
      selected,
      () => new Map<string, Route>(),
    );
    return remember(routes, qualifiers.map(matchKeyOf).join(), () => {
      this.cached++;
      return this.compute(type, selected, qualifiers);
    });
  }

  private forget(): void {
    if (this.cached > 0) this.cache = new Map();
    this.cached = 0;
  }

  private compute(type: Class | undefined, selected: Token | undefined, qualifiers: readonly Annotation[]): Route {
    const classes = [type, selected].filter((token) => typeof token === 'function');
    const types = withAncestors([type, selected, ...classes.flatMap(this.implementedBy), Object]);
    const order = (listener: Listener) => this.sequence.get(listener) ?? 0;
    const listeners = types
      .flatMap((token) => this.byType.get(token) ?? [])
      .filter((listener) => includesAll(qualifiers, listener.qualifiers))
      .sort((a, b) => a.priority - b.priority || order(a) - order(b));
    const immediate = listeners.filter(({ hears }) => hears !== 'fireAsync');
    return {
      type: type ?? selected ?? Object,
      immediate,
      background: listeners.filter(({ hears, durableId }) => hears !== 'fire' && durableId === undefined),
      durable: listeners.filter(({ durableId }) => durableId !== undefined),
      hasPhases: immediate.some(({ during }) => during !== 'inProgress'),
      mayWait: immediate.some(({ returnsPromise }) => returnsPromise),
    };
  }
}

function payloadClass(payload: unknown, selected: Token | undefined): Class | undefined {
  if (payload === null || payload === undefined)
    throw new TypeError(`An event needs a payload, but got ${String(payload)}.`);
  if (isPromise(payload)) throw new TypeError('A promise was fired as an event. Await it, and fire its result.');
  if (typeof payload === 'function' && selected === undefined)
    throw new TypeError(`The class or function ${payload.name} was fired as an event. Fire an instance.`);
  // Through the prototype, so that a reference or a proxied entity is observed as what it stands for.
  const type = classOf(Object.create(Object.getPrototypeOf(payload) as object | null));
  if (type !== undefined || selected !== undefined) return type;
  throw new TypeError(
    'A plain object has no type to be observed by, since TypeScript erases the T of Event<T>. Fire it with event.select(TheType).fire(payload), or fire an instance of a class.',
  );
}
