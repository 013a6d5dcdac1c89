import { TransactionRolledBackError, type TransactionDriver } from './api.js';

export type Settlement<R> = { readonly value: R } | { readonly error: unknown };

/** One transaction of the driver, and the work that waits for its end. Callbacks must not throw. */
export class Transaction {
  /** Set before the driver is told to commit or roll back, so that no work slips in between. */
  ended = false;
  readonly beforeCompletion: (() => unknown)[] = [];
  readonly afterCompletion: ((committed: boolean) => unknown)[] = [];
  /** The calls that have joined it and not yet returned. */
  readonly joined = new Set<{ readonly label: string }>();
  /** `error` is what its caller must be told. There is none if the method that began it asked for the rollback. */
  private doom: { readonly error?: TransactionRolledBackError } | undefined;

  constructor(
    readonly driver: TransactionDriver,
    readonly handle: unknown,
    readonly label: string,
    readonly isolation: string | undefined,
  ) {}

  get isDoomed(): boolean {
    return this.doom !== undefined;
  }

  get rollbackError(): TransactionRolledBackError | undefined {
    return this.doom?.error;
  }

  doomQuietly(): void {
    this.doom ??= {};
  }

  doomBecause(reason: string, options?: ErrorOptions): void {
    const message = `The transaction of ${this.label} was rolled back, because ${reason}.`;
    this.doom ??= { error: new TransactionRolledBackError(message, options) };
  }
}
