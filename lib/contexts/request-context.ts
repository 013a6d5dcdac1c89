import type { Eventually } from '../helpers/promises.js';
import { Store } from './store.js';
import type { StoredState } from './stored/stored-state.js';

/** The beans of one request, message or call. It ends when the last of those who hold it lets go. */
export class RequestContext extends Store {
  /** What its lifecycle events carry. Undefined if it fires none. */
  payload: object | undefined;
  /** Its session and conversation, once something has asked for them. */
  stored: StoredState | undefined;
  /** Shutdown waits for it to end. */
  isAwaited = false;
  private users = 1;

  /**
   * @param request What `@Inject(REQUEST)` gives.
   * @param httpRequest Where the session is found.
   */
  constructor(
    private readonly keeper: { end(context: RequestContext): Eventually<void> },
    public request: unknown,
    readonly httpRequest?: object,
  ) {
    super();
    this.payload = request ?? {};
  }

  /** False if it is too late, and then there is nothing to release. */
  retain(): boolean {
    if (this.users === 0) return false;
    this.users++;
    return true;
  }

  /** Never fails. */
  release(): Eventually<void> {
    return --this.users === 0 ? this.keeper.end(this) : undefined;
  }

  /** Returns a promise to use in place of the given one, so that an ignored rejection is still reported. */
  retainUntil<T>(pending: Promise<T>): Promise<T> {
    if (!this.retain()) return pending;
    return pending.then(
      (value) => {
        void this.release();
        return value;
      },
      (error: unknown) => {
        void this.release();
        throw error;
      },
    );
  }
}
