import { settlesWithin } from '../helpers/promises.js';
import type { RequestContext } from './request-context.js';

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
