import { settlesWithin, type Eventually } from '../helpers/promises.js';
import { Store } from './store.js';
import type { StoredState } from './stored/stored-state.js';

/** The beans of one request, message or call. Whoever still needs it calls `retain()`, and the last `release()` ends it. */
export class RequestContext extends Store {
  /** What its lifecycle events carry. Undefined if it fires none. */
  payload: object | undefined;
  /** Its session and conversation, once something has asked for them. */
  stored: StoredState | undefined;
  /** Shutdown waits for it to end. */
  isAwaited = false;
  private retainCount = 1;

  /**
   * @param request What `@Inject(REQUEST)` gives.
   * @param httpRequest Where the session is found.
   */
  constructor(
    private readonly destroyer: { end(context: RequestContext): Eventually<void> },
    public request: unknown,
    readonly httpRequest?: object,
  ) {
    super();
    this.payload = request ?? {};
  }

  /** False if the context has ended or begun to, and then `release()` must not be called. */
  retain(): boolean {
    if (this.retainCount === 0) return false;
    this.retainCount++;
    return true;
  }

  /** Never fails. */
  release(): Eventually<void> {
    return --this.retainCount === 0 ? this.destroyer.end(this) : undefined;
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
  private onRemoved: (() => void) | undefined;

  add(context: RequestContext): void {
    if (!context.isAwaited) this.awaited++;
    context.isAwaited = true;
  }

  remove(context: RequestContext): void {
    if (context.isAwaited) this.awaited--;
    context.isAwaited = false;
    this.onRemoved?.();
  }

  /** Retains a context for at most `mostMs`, for something that may never happen. The result releases it sooner. */
  linger(context: RequestContext, mostMs: number): () => void {
    const release = () => {
      if (!this.lingering.delete(release)) return;
      clearTimeout(timer);
      void context.release();
    };
    const timer = setTimeout(release, mostMs).unref();
    if (context.retain()) this.lingering.add(release);
    return release;
  }

  /** @param own The context of whoever is closing the application, which cannot end first. */
  async drain(own: RequestContext | undefined): Promise<void> {
    for (const release of this.lingering) release();
    if (own) this.remove(own);
    if (this.awaited === 0) return;
    const noneLeft = new Promise<void>(
      (resolve) => (this.onRemoved = () => (this.awaited === 0 ? resolve() : undefined)),
    );
    await settlesWithin(SHUTDOWN_WAIT_MS, noneLeft);
  }
}
