import type { Frames } from '../contexts/frame.js';
import type { Eventually } from '../helpers/promises.js';
import { TransactionStateError } from '../transactions/api.js';
import type { TransactionManager } from '../transactions/transaction-manager.js';

/** Holds back the events that constructors fire, until the beans that observe them exist. */
export class Gate {
  isOpen = false;
  private readonly waiting: (() => Eventually<void>)[] = [];

  constructor(
    private readonly frames: Frames,
    private readonly transactions: TransactionManager,
    private readonly onFailure?: () => void,
  ) {}

  defer(delivery: () => Eventually<void>): void {
    const { transaction } = this.transactions;
    if (transaction) {
      throw new TransactionStateError(
        `An event was fired in the transaction of ${transaction.label} while beans are still being built. It could be delivered only after that transaction, whatever its outcome. Move the work to onModuleInit, or to an observer of Startup.`,
      );
    }
    this.whenOpen(delivery);
  }

  whenOpen(step: () => Eventually<void>): void {
    this.waiting.push(step);
  }

  /** Rejects with an observer's error, since the constructor that fired can no longer receive it. */
  async open(): Promise<void> {
    this.isOpen = true;
    try {
      await this.frames.outside(async () => {
        for (const step of this.waiting.splice(0)) await step();
      });
    } catch (error) {
      this.onFailure?.();
      throw error;
    }
  }
}
