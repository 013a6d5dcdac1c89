import { Injectable } from '@nestjs/common';
import { ObserverErrorHandler } from 'nestjs-cdi';

/** A promise that the test resolves. */
export function latch(): Promise<void> & { open(): void } {
  let open!: () => void;
  const promise = new Promise<void>((resolve) => (open = resolve));
  return Object.assign(promise, { open });
}

/** Lets everything that is ready to run do so. */
export const nextTurn = () => new Promise<void>((resolve) => setImmediate(resolve));

@Injectable()
export class Failures extends ObserverErrorHandler {
  readonly all: { error: any; observer: string; payload: unknown }[] = [];

  get lines(): string[] {
    return this.all.map(({ error, observer }) => `${observer}: ${error?.message}`);
  }

  handle(error: unknown, details: { observer: string; payload: unknown }) {
    this.all.push({ error, ...details });
  }
}
