import { Observable, type Subscriber } from 'rxjs';
import type { Token } from '../annotations/bean-type.js';
import type { Annotation } from '../annotations/types.js';
import type { Contexts, RequestContext } from '../contexts/contexts.js';
import type { Listener } from './listener.js';
import type { Routes } from './routes.js';

/** The subscriptions to `Event.stream()` in one application. Each hears events in the frame in which it subscribed. */
export class Streams {
  /** Undefined once the application has stopped. */
  private completers: Set<() => void> | undefined = new Set();

  constructor(
    private readonly routes: Routes,
    private readonly contexts: Contexts,
  ) {}

  of<T>(type: Token, qualifiers: readonly Annotation[]): Observable<T> {
    return new Observable<T>((subscriber) =>
      this.completers ? this.listen(subscriber, type, qualifiers) : subscriber.complete(),
    );
  }

  completeAll(): void {
    const { completers = [] } = this;
    this.completers = undefined;
    for (const complete of completers) complete();
  }

  private listen<T>(subscriber: Subscriber<T>, type: Token, qualifiers: readonly Annotation[]): () => void {
    const { contexts } = this;
    const resume = contexts.frames.capture();
    const context = contexts.frames.current.request as RequestContext | undefined;
    const belongsToRequest = context?.isForCallback === false;
    const complete = () => resume(() => subscriber.complete());
    const notify = (payload: unknown) => resume(() => subscriber.next(payload as T));
    const listener: Listener = {
      label: 'a stream',
      type,
      qualifiers,
      priority: Number.MAX_SAFE_INTEGER,
      during: 'inProgress',
      returnsPromise: false,
      hears: 'both',
      durableId: undefined,
      shortcut: undefined,
      notify,
      // A subscriber that is nobody's gets a context for the event, as an asynchronous observer does.
      notifyInBackground: belongsToRequest
        ? notify
        : (payload) => resume(() => contexts.runInRequest(() => subscriber.next(payload as T))),
    };
    this.routes.add(listener);
    this.completers?.add(complete);
    return () => {
      this.routes.remove(listener);
      this.completers?.delete(complete);
    };
  }
}
