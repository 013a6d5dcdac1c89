import type { Key } from '../annotations/bean-type.js';
import type { ObserverModel } from '../deployment/classes/class-model.js';
import type { Method } from '../deployment/classes/methods.js';
import { HotPath } from '../helpers/hot-path.js';
import type { EventMetadata } from './event.js';

/** A singleton's observer method that takes only the event, and so needs nothing built for the call. */
export interface Shortcut {
  readonly receiver: Readonly<Record<Key, unknown>>;
  readonly key: Key;
}

/** An observer method, ready to be called, or a subscription to a stream. */
export interface Listener extends Pick<
  ObserverModel,
  'type' | 'qualifiers' | 'priority' | 'during' | 'returnsPromise'
> {
  readonly label: string;
  /** A stream hears both `fire` and `fireAsync`. */
  readonly hears: 'fire' | 'fireAsync' | 'both';
  readonly durableId: string | undefined;
  readonly shortcut: Shortcut | undefined;
  notify(payload: unknown, metadata: EventMetadata): unknown;
  /** For a listener that chooses its own contexts, when the event comes from `fireAsync`. */
  notifyInBackground?(payload: unknown): unknown;
}

/** The listener at `index` has returned something to wait for, and those after it have not been called. */
export interface Interruption {
  readonly index: number;
  readonly pending: PromiseLike<unknown>;
}

/** No listener has been called, since the payload is not of the class that the sender expected. */
export const UNEXPECTED = Symbol('unexpected');

/** Checks the class only if it is given one. That is done here because this code meets few classes, and a sender's all. */
export type ListenerChain = HotPath<
  [payload: unknown, metadata: EventMetadata, expectedClass?: unknown],
  Interruption | typeof UNEXPECTED | undefined
>;

type NotifyAll = (payload: unknown, metadata: EventMetadata) => Interruption | undefined;

/** Each listener of a chain takes a stack frame, so a longer list is left to a loop. */
const LONGEST_CHAIN = 16;

/** Calls the listeners in turn, each from a call site of its own once the route is hot. */
export function chainOf(listeners: readonly Listener[]): ListenerChain | undefined {
  if (listeners.length === 0 || listeners.length > LONGEST_CHAIN) return undefined;
  return new HotPath((copy) => {
    const notifyAll = listeners.reduceRight<NotifyAll>(
      (rest, listener, index) => copy(notifyThen)(listener, index, rest),
      () => undefined,
    );
    return copy(ifExpected)(notifyAll, UNEXPECTED);
  });
}

/** A template: see `Copier`. */
function ifExpected(notifyAll: NotifyAll, unexpected: typeof UNEXPECTED): ListenerChain['run'] {
  return function (payload, metadata, expectedClass) {
    if (expectedClass === undefined) return notifyAll(payload, metadata);
    const isExpected = payload !== undefined && payload !== null && payload.constructor === expectedClass;
    return isExpected ? notifyAll(payload, metadata) : unexpected;
  };
}

/** A template: see `Copier`. With a shortcut it calls the method from this site, which then meets one class. */
function notifyThen(listener: Listener, index: number, rest: NotifyAll): NotifyAll {
  const receiver = listener.shortcut && listener.shortcut.receiver;
  const key = listener.shortcut ? listener.shortcut.key : '';
  return function (payload, metadata) {
    const result = (
      receiver !== undefined && typeof receiver[key] === 'function'
        ? (receiver[key] as Method)(payload)
        : listener.notify(payload, metadata)
    ) as Partial<PromiseLike<unknown>> | null | undefined;
    if (result === undefined || result === null || typeof result.then !== 'function') return rest(payload, metadata);
    return { index, pending: result as PromiseLike<unknown> };
  };
}
