import { TransactionStateError } from '../../transactions/api.js';

interface Waiting {
  /** How many savepoints must be open when it runs. Undefined for any number. */
  readonly depth: number | undefined;
  readonly start: () => void;
  readonly refuse: (error: Error) => void;
}

const PATIENCE_MS = 10_000;

/**
 * Gives one connection its statements one at a time. Left to the database library's own queue, they would still be
 * sent after a failure had ended the transaction. A statement from outside an open savepoint waits for its end,
 * since rolling that savepoint back would undo the statement too.
 */
export class StatementQueue {
  /** How many savepoints are open. Only a running step changes it. */
  depth = 0;
  isBusy = false;
  private readonly waiting: Waiting[] = [];
  private stalled: NodeJS.Timeout | undefined;

  add<T>(depth: number | undefined, step: () => Promise<T>): Promise<T> {
    if (!this.isBusy && this.isDue(depth)) return this.start(step);
    return new Promise((resolve, refuse) => {
      this.waiting.push({ depth, refuse, start: () => resolve(this.start(step)) });
      if (!this.isBusy) this.watch();
    });
  }

  /** Refuses what waits to run in the savepoint of that depth, or deeper. */
  drop(depth: number, error: () => Error): void {
    for (const waiting of this.waiting.splice(0)) {
      if ((waiting.depth ?? 0) >= depth) waiting.refuse(error());
      else this.waiting.push(waiting);
    }
  }

  private isDue(depth: number | undefined): boolean {
    return depth === undefined || depth === this.depth;
  }

  private start<T>(step: () => Promise<T>): Promise<T> {
    clearTimeout(this.stalled);
    this.stalled = undefined;
    this.isBusy = true;
    const running = step();
    running.then(this.next, this.next);
    return running;
  }

  private readonly next = (): void => {
    this.isBusy = false;
    if (this.waiting.length === 0) return;
    const index = this.waiting.findIndex(({ depth }) => this.isDue(depth));
    if (index >= 0) this.waiting.splice(index, 1)[0]?.start();
    else this.watch();
  };

  /** The savepoint's work may be waiting for the very statement that waits for it. */
  private watch(): void {
    this.stalled ??= setTimeout(() => {
      this.stalled = undefined;
      const message = `A query waited for a savepoint of its transaction, in which nothing has happened for ${PATIENCE_MS / 1000} seconds. Await the query before the call with propagation "nested" begins, or make it inside that call.`;
      this.drop(0, () => new TransactionStateError(message));
    }, PATIENCE_MS);
  }
}
