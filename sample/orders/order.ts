import type { Line } from '../cart/cart.js';

/** A class, because observers are found by the type of the event. */
export class Order {
  constructor(
    readonly id: number,
    readonly customer: string,
    readonly lines: readonly Line[],
    /** In cents. */
    readonly total: number,
    readonly status: 'placed' | 'shipped',
  ) {}
}
