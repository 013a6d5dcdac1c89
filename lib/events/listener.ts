import type { Key } from '../annotations/bean-type.js';
import type { ObserverModel } from '../deployment/classes/class-model.js';
import type { Method } from '../deployment/classes/methods.js';
import type { EventMetadata } from './event.js';

/** A singleton's observer method that takes only the event, as it was when the application started. */
export interface Shortcut {
  readonly receiver: Readonly<Record<Key, unknown>>;
  readonly key: Key;
  readonly method: Method;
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

/** The shortcut holds only while nothing, such as a test's spy, has replaced the method. */
export function callListener(listener: Listener, payload: unknown, metadata: EventMetadata): unknown {
  const { shortcut } = listener;
  return shortcut !== undefined && shortcut.receiver[shortcut.key] === shortcut.method
    ? shortcut.method.call(shortcut.receiver, payload)
    : listener.notify(payload, metadata);
}
