import { includesAll, matchKeyOf } from '../annotations/annotation.js';
import { classOf, type Class, type Token } from '../annotations/bean-type.js';
import { Any } from '../annotations/qualifiers.js';
import type { Annotation } from '../annotations/types.js';
import { SelectionCache } from '../container/selection.js';
import { withAncestors } from '../deployment/discovery/bean-facts.js';
import { append, NONE, remember } from '../helpers/collections.js';
import { isPromise } from '../helpers/promises.js';
import type { EventMetadata } from './event.js';
import { chainOf, type Listener, type ListenerChain } from './listener.js';

/** Who hears one kind of event, in order. */
export interface Route {
  readonly type: Token;
  readonly immediate: readonly Listener[];
  /** Those of `fireAsync` that are not durable. */
  readonly background: readonly Listener[];
  readonly durable: readonly Listener[];
  readonly hasPhases: boolean;
  /** Calls the immediate listeners. A route with phases has none. */
  readonly chain: ListenerChain | undefined;
  /** Some immediate listener is known to return a promise. */
  readonly mayWait: boolean;
}

/** A route, with what its listeners are told about the event. */
export interface Delivery {
  readonly route: Route;
  readonly metadata: EventMetadata;
}

/** One application's listeners, and the routes to them. */
export class Routes {
  /** Changes whenever a route that was handed out may be stale. */
  version = 0;
  private readonly listeners = new ListenerIndex();
  private readonly cache = new SelectionCache<Class | undefined, Route>();

  /** @param implementedBy The types that `@Implements` gives a payload's class. */
  constructor(private readonly implementedBy: (type: Class) => readonly Token[]) {}

  add(listener: Listener): void {
    this.listeners.add(listener);
    this.invalidate();
  }

  remove(listener: Listener): void {
    this.listeners.remove(listener);
    this.invalidate();
  }

  find(payload: unknown, selected: Token | undefined, qualifiers: readonly Annotation[]): Route {
    const type = payloadClass(payload, selected);
    return this.cache.get(type, selected, qualifiers, () => this.compute(type, selected, qualifiers));
  }

  private invalidate(): void {
    this.version++;
    this.cache.clear();
  }

  private compute(type: Class | undefined, selected: Token | undefined, qualifiers: readonly Annotation[]): Route {
    const classes = [type, selected].filter((token) => typeof token === 'function');
    const types = withAncestors([type, selected, ...classes.flatMap(this.implementedBy), Object]);
    const listeners = this.listeners.matching(types, qualifiers);
    const immediate = listeners.filter(({ hears }) => hears !== 'fireAsync');
    const hasPhases = immediate.some(({ during }) => during !== 'inProgress');
    return {
      type: type ?? selected ?? Object,
      immediate,
      background: listeners.filter(({ hears, durableId }) => hears !== 'fire' && durableId === undefined),
      durable: listeners.filter(({ durableId }) => durableId !== undefined),
      hasPhases,
      chain: hasPhases ? undefined : chainOf(immediate),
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

interface Entry {
  readonly listener: Listener;
  readonly sequence: number;
}

const ANY = [Any()];

/** Every event has `@Any()`, so that is what an unqualified listener waits for. */
const keysOf = ({ qualifiers }: Listener): string[] => (qualifiers.length > 0 ? qualifiers : ANY).map(matchKeyOf);

/** Finds the listeners of an event without looking at those of other types, or of other qualifiers. */
class ListenerIndex {
  /** A listener needs all its qualifiers, so it is enough to file it under one of them. */
  private readonly byType = new Map<Token, Map<string, Entry[]>>();
  private added = 0;

  add(listener: Listener): void {
    const byQualifier = remember(this.byType, listener.type, () => new Map<string, Entry[]>());
    const countAt = (key: string) => byQualifier.get(key)?.length ?? 0;
    const rarest = keysOf(listener).reduce((best, key) => (countAt(key) < countAt(best) ? key : best));
    append(byQualifier, rarest, { listener, sequence: this.added++ });
  }

  remove(listener: Listener): void {
    const byQualifier = this.byType.get(listener.type);
    if (!byQualifier) return;
    for (const key of keysOf(listener)) {
      const others = byQualifier.get(key)?.filter((entry) => entry.listener !== listener) ?? [];
      if (others.length > 0) byQualifier.set(key, others);
      else byQualifier.delete(key);
    }
    if (byQualifier.size === 0) this.byType.delete(listener.type);
  }

  /** By priority, and then in the order in which they were added. `qualifiers` must include `@Any()`. */
  matching(types: readonly Token[], qualifiers: readonly Annotation[]): Listener[] {
    const keys = new Set(qualifiers.map(matchKeyOf));
    const found: Entry[] = [];
    for (const type of types) {
      for (const key of keys) {
        for (const entry of this.byType.get(type)?.get(key) ?? NONE)
          if (includesAll(qualifiers, entry.listener.qualifiers)) found.push(entry);
      }
    }
    found.sort((a, b) => a.listener.priority - b.listener.priority || a.sequence - b.sequence);
    return found.map(({ listener }) => listener);
  }
}
