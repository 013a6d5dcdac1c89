import { setTimeout as sleep } from 'node:timers/promises';

/** BullMQ's own waits grow to 20 seconds, during which events would be refused by a Redis that is back. */
export const LONGEST_RECONNECT_MS = 1000;

export const isClient = (connection: object): boolean => 'duplicate' in connection;

/** What BullMQ is given. A client is the application's, and stays as it is. */
export function connectionFor(connection: object, overrides?: object): object {
  if (isClient(connection)) return connection;
  const retryStrategy = (tries: number) => Math.min(tries * 50, LONGEST_RECONNECT_MS);
  return { retryStrategy, ...connection, lazyConnect: false, ...overrides };
}

/**
 * Keeps a `Queue` or a `Worker` that can be used. Once connected they reconnect by themselves, but one whose first
 * connection fails, as a `lazyConnect` client's does while Redis is down, is broken for good, and is replaced.
 */
export class Reopening<T extends { waitUntilReady(): Promise<unknown> }> {
  current: T;
  isReady = false;
  /** Resolves when it is ready, or has been closed. */
  readonly settled: Promise<void>;
  private readonly closing = new AbortController();

  constructor(
    private readonly open: () => T,
    private readonly discard: (opened: T) => Promise<void>,
    private readonly onError: (error: unknown) => void,
  ) {
    this.current = open();
    this.settled = this.becomeReady().catch((error: unknown) => {
      if (!this.isClosed) onError(error);
    });
  }

  get isClosed(): boolean {
    return this.closing.signal.aborted;
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.discard(this.current);
  }

  private async becomeReady(): Promise<void> {
    for (;;) {
      try {
        await this.current.waitUntilReady();
        this.isReady = !this.isClosed;
        return;
      } catch (error) {
        if (this.isClosed) return;
        this.onError(error);
      }
      await sleep(LONGEST_RECONNECT_MS, undefined, { signal: this.closing.signal });
      await this.discard(this.current);
      this.closing.signal.throwIfAborted();
      this.current = this.open();
    }
  }
}
