import type { Eventually } from '../lifecycle/eventually.js';

/** Holds back the events that constructors fire, until the beans that observe them exist. */
export class Gate {
  private waiting: (() => Eventually<void>)[] | undefined = [];

  get isOpen(): boolean {
    return this.waiting === undefined;
  }

  hold(delivery: () => Eventually<void>): void {
    this.waiting?.push(delivery);
  }

  /** Rejects with an observer's error, since the constructor that fired can no longer receive it. */
  async open(): Promise<void> {
    const { waiting = [] } = this;
    this.waiting = undefined;
    for (const delivery of waiting) await delivery();
  }
}
