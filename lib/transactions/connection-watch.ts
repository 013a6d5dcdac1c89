import { TransactionStateError, type TransactionDriver } from './api.js';
import { ManagedDriver } from './managed-driver.js';
import type { Transaction } from './transaction.js';

const PATIENCE_MS = 5000;

/**
 * A suspended transaction keeps its connection while its caller waits for another. When every connection is kept in
 * that way, none is ever given back. This notices, and fails the wait.
 */
export class ConnectionWatch {
  /** How many transactions have a connection. */
  private holding = 0;
  private givenBack = 0;
  /** The suspended transaction behind each wait. */
  private readonly waits = new Map<object, Transaction>();

  taken(): void {
    this.holding++;
  }

  returned(): void {
    this.holding--;
    this.givenBack++;
  }

  /** Notes that `wait` needs a connection, until `stop(wait)`. Throws if the size of the pool shows that it is in vain. */
  start(wait: object, suspended: Transaction, who: string): void {
    this.waits.set(wait, suspended);
    const capacity = capacityOf(suspended.driver);
    if (!capacity || this.holding < capacity || !this.isStuck()) return;
    this.stop(wait);
    throw starved(who, suspended);
  }

  stop(wait: object): void {
    this.waits.delete(wait);
  }

  /** For a pool of any size: calls `fail` once nothing has moved for a while. Call the result when the wait is over. */
  watch(suspended: Transaction, who: string, fail: (error: Error) => void): () => void {
    const wait = {};
    this.start(wait, suspended, who);
    let seen = this.givenBack;
    const timer = setInterval(() => {
      if (seen === this.givenBack && this.isStuck()) fail(starved(who, suspended));
      seen = this.givenBack;
    }, PATIENCE_MS);
    return () => {
      clearInterval(timer);
      this.stop(wait);
    };
  }

  private isStuck(): boolean {
    const waiting = new Set<Transaction>();
    for (const suspended of this.waits.values()) {
      for (let next: Transaction | undefined = suspended; next && !next.root.ended; next = next.root.suspended) {
        waiting.add(next.root);
      }
    }
    return waiting.size > 0 && waiting.size >= this.holding;
  }
}

const capacityOf = (driver: TransactionDriver) => (driver instanceof ManagedDriver ? driver.capacity : undefined);

function starved(who: string, { driver, root }: Transaction): TransactionStateError {
  const cause =
    capacityOf(driver) === 1
      ? `the database has one connection, and the suspended transaction of ${root.label} holds it. Use propagation "nested", or do this work after that transaction`
      : `every connection of the pool is held by a suspended transaction, such as that of ${root.label}. With propagation "requiresNew" or "notSupported", each caller needs two at once. Make the pool larger than the number of such callers, or do this work after the outer transaction`;
  return new TransactionStateError(`${who} would wait for a connection for ever: ${cause}.`);
}
