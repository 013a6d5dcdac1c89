import { BeforeDestroyed, Destroyed, Initialized } from '../annotations/scopes.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import { logFailure } from '../helpers/log.js';
import { andThen, attempt, type Eventually } from '../helpers/promises.js';
import type { Store } from './store.js';

/** Fires a context's lifecycle event. */
export type Announce = (qualifier: Annotation, payload: object) => Eventually<void>;

/** Fires the lifecycle events of one scope's contexts. */
export class Announcer {
  private readonly initialized: Annotation;
  private readonly beforeDestroyed: Annotation;
  private readonly destroyed: Annotation;
  private readonly logFailure: (error: unknown) => void;

  constructor(
    scope: AnnotationType,
    private readonly announce: Announce,
  ) {
    this.initialized = Initialized(scope);
    this.beforeDestroyed = BeforeDestroyed(scope);
    this.destroyed = Destroyed(scope);
    this.logFailure = (error) => logFailure(`An observer of a @${scope.name} context failed`, error);
  }

  begin(payload: object): Eventually<void> {
    return this.announce(this.initialized, payload);
  }

  /** For a caller that cannot wait. The result never rejects. */
  beginNow(payload: object): Promise<void> | undefined {
    const begun = this.begin(payload);
    return begun ? begun.catch(this.logFailure) : undefined;
  }

  /** Destroys the store between its two events. Never fails. */
  end(store: Store, payload: object): Eventually<void> {
    const ended = andThen(this.tell(this.beforeDestroyed, payload), () => store.end());
    return andThen(ended, () => this.tell(this.destroyed, payload));
  }

  private tell(qualifier: Annotation, payload: object): Eventually<void> {
    return attempt(() => this.announce(qualifier, payload), this.logFailure);
  }
}
