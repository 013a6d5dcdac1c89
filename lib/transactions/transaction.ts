/** One transaction of the driver, and the work that waits for its end. Callbacks must not throw. */
export class Transaction {
  ended = false;
  /** Set once it can only roll back. When `quiet`, its own method asked for that, so the caller needs no error. */
  doom: { readonly cause: unknown; readonly quiet: boolean } | undefined;
  readonly beforeCompletion: (() => Promise<void>)[] = [];
  readonly afterCompletion: ((committed: boolean) => Promise<void>)[] = [];

  constructor(
    readonly handle: unknown,
    readonly isolation: string | undefined,
  ) {}
}
