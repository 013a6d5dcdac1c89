import { BeforeDestroyed, Destroyed, Initialized } from '../annotations/scopes.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import { logFailure } from '../helpers/log.js';
import { andThen, attempt, type Eventually } from '../helpers/promises.js';
import type { Store } from './store.js';

/** One of the events that mark the beginning and the end of a context. */
export interface ContextEvent {
  isHeard(payload: object): boolean;
  fire(payload: object): Eventually<void>;
}

export type EventWith = (qualifier: Annotation) => ContextEvent;

/** Fires the lifecycle events of one scope's contexts. */
export class Announcer {
  private found: Record<'initialized' | 'beforeDestroyed' | 'destroyed', ContextEvent> | undefined;

  constructor(
    private readonly scope: AnnotationType,
    private readonly eventWith: EventWith,
  ) {}

  /** Found on first use, since an application's events are set up after its contexts. */
  private get events() {
    return (this.found ??= {
      initialized: this.eventWith(Initialized(this.scope)),
      beforeDestroyed: this.eventWith(BeforeDestroyed(this.scope)),
      destroyed: this.eventWith(Destroyed(this.scope)),
    });
  }

  begin(payload: object): Eventually<void> {
    return this.events.initialized.fire(payload);
  }

  /** For a caller that cannot wait. The result never rejects. */
  beginNow(payload: object): Promise<void> | undefined {
    const begun = this.begin(payload);
    return begun ? begun.catch(this.logFailure) : undefined;
  }

  /** Never fails. */
  isEndHeard(payload: object): boolean {
    try {
      return this.events.beforeDestroyed.isHeard(payload) || this.events.destroyed.isHeard(payload);
    } catch {
      // The payload cannot be fired, which `end()` will log.
      return true;
    }
  }

  /** Destroys the store between its two events. Never fails. */
  end(store: Store, payload: object): Eventually<void> {
    const ended = andThen(this.tell(this.events.beforeDestroyed, payload), () => store.end());
    return andThen(ended, () => this.tell(this.events.destroyed, payload));
  }

  private tell(event: ContextEvent, payload: object): Eventually<void> {
    return attempt(() => event.fire(payload), this.logFailure);
  }

  private readonly logFailure = (error: unknown): void =>
    logFailure(`An observer of a @${this.scope.name} context failed`, error);
}
