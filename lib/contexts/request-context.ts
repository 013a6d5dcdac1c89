import { settlesWithin, type Eventually } from '../helpers/promises.js';
import { Frame } from './frame.js';
import { Context } from './store.js';
import type { StoredState } from './stored/stored-state.js';

/** The beans of one request, message or call. */
export class RequestContext extends Context {
  /** The frame in which its work starts. */
  readonly frame: Frame;
  /** The context of whoever opened this one, until this one ends. */
  outer: RequestContext | undefined;
  /** What its lifecycle events carry. Undefined if it fires none. */
  payload: object | undefined;
  /** Its session and conversation, once something has asked for them. */
  stored: StoredState | undefined;
  /** Shutdown waits for it to end. */
  isAwaited = false;
  /** It was opened only because `@PostConstruct()` needs a context, so it is nobody's request. */
  isForCallback = false;
  /** A handler's guards have let it through. It is noted only in an application with a `@Preload()` bean. */
  hasPassedGuards = false;
  /** Its last lifecycle event has been delivered. */
  isDestroyed = false;

  /**
   * @param request What `@Inject(REQUEST)` gives.
   * @param httpRequest Where the session is found.
   * @param base The custom scopes and transactions that its work starts with.
   */
  constructor(
    destroyer: { end(context: RequestContext): Eventually<void> },
    public request: unknown,
    readonly httpRequest?: object,
    base = Frame.EMPTY,
  ) {
    super(destroyer);
    this.payload = request ?? {};
    this.frame = base.withRequest(this);
  }

  isWithin(other: RequestContext): boolean {
    return this === other || this.outer?.isWithin(other) === true;
  }
}

const SHUTDOWN_WAIT_MS = 5_000;

/** A call of `runInRequest()` or of an `@ActivateRequestContext()` method. No server waits for it when it closes. */
interface Job {
  readonly context: RequestContext;
}

/** The contexts that shutdown has to finish off or wait for, since their destructors may need the singletons. */
export class OpenContexts {
  /** A count, since a long-lived set would keep each request's objects from the young generation's collector. */
  private awaited = 0;
  private readonly jobs = new Set<Job>();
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

  /** Call the result when the job has finished. */
  addJob(context: RequestContext): () => void {
    const job = { context };
    this.jobs.add(job);
    return () => {
      this.jobs.delete(job);
      this.onRemoved?.();
    };
  }

  /** Retains contexts for at most `mostMs`, for something that may never happen. The result releases them sooner. */
  linger(retained: Context | Frame, mostMs: number): () => void {
    const release = retained instanceof Frame ? retained.retain() : retained.retain() && (() => retained.release());
    const stop = () => {
      if (!this.lingering.delete(stop)) return;
      clearTimeout(timer);
      if (release) void release();
    };
    const timer = setTimeout(stop, mostMs).unref();
    this.lingering.add(stop);
    return stop;
  }

  /** @param own The context of whoever is closing the application, which cannot end first. */
  async drainJobs(own: RequestContext | undefined): Promise<void> {
    await this.until(() => this.hasOnlyJobsOf(own));
    // A job that has had its time is not waited for again.
    this.jobs.clear();
  }

  async drain(own: RequestContext | undefined): Promise<void> {
    for (const stop of this.lingering) stop();
    for (let context = own; context; context = context.outer) this.remove(context);
    await this.until(() => this.awaited === 0 && this.hasOnlyJobsOf(own));
  }

  private hasOnlyJobsOf(own: RequestContext | undefined): boolean {
    for (const { context } of this.jobs) if (!own?.isWithin(context)) return false;
    return true;
  }

  private async until(isDrained: () => boolean): Promise<void> {
    if (isDrained()) return;
    const drained = new Promise<void>((resolve) => (this.onRemoved = () => (isDrained() ? resolve() : undefined)));
    await settlesWithin(SHUTDOWN_WAIT_MS, drained);
  }
}
