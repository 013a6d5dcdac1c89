import { TransactionDriver, type DriverOptions } from './api.js';

/** What the drivers of the database modules tell the library, beyond the public contract. */
export abstract class ManagedDriver<Tx = unknown> extends TransactionDriver<Tx> {
  /** Its client has been built and patched. */
  abstract readonly ready: Promise<void>;
  /** How many connections there can be, if that is known. */
  abstract readonly capacity: number | undefined;
  abstract readonly holdsChangesBack: boolean;
  /** What it gives `work` beside the handle is kept as `Transaction.session`. */
  abstract override run<R>(work: (tx: Tx, session?: unknown) => Promise<R>, options: DriverOptions): Promise<R>;
  /** Writes what an ORM holds back, while the events of its hooks can still join the transaction. */
  abstract flush(tx: Tx): Promise<void> | undefined;
}
