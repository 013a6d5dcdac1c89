import { settlesWithin, type Eventually } from '../helpers/promises.js';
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

const SHUTDOWN_WAIT_MS = 5_000;

/** The contexts that shutdown has to finish off or wait for, since their destructors may need the singletons. */
export class OpenContexts {
  /** A count, since a long-lived set would keep each request's objects from the young generation's collector. */
  private awaited = 0;
  private readonly lingering = new Set<() => void>();
  private onFewer: (() => void) | undefined;

  add(context: RequestContext): void {
    if (!context.isAwaited) this.awaited++;
    context.isAwaited = true;
  }

  remove(context: RequestContext): void {
    if (context.isAwaited) this.awaited--;
    context.isAwaited = false;
    this.onFewer?.();
  }

  /** Holds a context for something that may never happen. The result lets go early, and can be called repeatedly. */
  linger(context: RequestContext, mostMs: number): () => void {
    const letGo = () => {
      if (!this.lingering.delete(letGo)) return;
      clearTimeout(timer);
      void context.release();
    };
    const timer = setTimeout(letGo, mostMs).unref();
    if (context.retain()) this.lingering.add(letGo);
    return letGo;
  }

  /** @param own The context of whoever is closing the application, which cannot end first. */
  async drain(own: RequestContext | undefined): Promise<void> {
    for (const letGo of this.lingering) letGo();
    if (own) this.remove(own);
    if (this.awaited === 0) return;
    const noneLeft = new Promise<void>(
      (resolve) => (this.onFewer = () => (this.awaited === 0 ? resolve() : undefined)),
    );
    await settlesWithin(SHUTDOWN_WAIT_MS, noneLeft);
  }
}
