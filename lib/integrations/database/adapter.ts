import type { Eventually } from '../../helpers/promises.js';
import type { DriverOptions } from '../../transactions/api.js';
import type { Connection } from './connections.js';
import type { Dialect } from './dialects.js';
import type { Router } from './router.js';
import type { Session } from './session.js';

/** Where a library's connections come from. Making one patches the client, so that it asks `router` before each use. */
export interface ConnectionSource<Raw = unknown> {
  readonly router: Router<Raw>;
  readonly dialect: Dialect;
  /** How many connections there can be, if the library tells. */
  readonly capacity: number | undefined;
  /** The level that the client is configured to begin with. */
  readonly defaultIsolation?: string | undefined;
  begin(options: DriverOptions): Promise<Connection<Raw>>;
}

/** What is special to one database library. `Tx` is what `Transactions.current` gives. */
export interface Adapter<Tx extends object = object, Raw = unknown> {
  readonly source: ConnectionSource<Raw>;
  /** Makes the handle of a transaction that has begun, if need be by running the library's own transaction in it. */
  transact<R>(session: Session<Raw>, work: (tx: Tx) => Promise<R>): Promise<R>;
  /** For a library whose handle has state: makes the handle of a savepoint, within `inSavepoint`. */
  nest?<R>(tx: Tx, inSavepoint: (steps: () => Promise<R>) => Promise<R>, work: (tx: Tx) => Promise<R>): Promise<R>;
  /** For a library that holds changes back: writes them. */
  flush?(tx: Tx): Promise<void>;
}

/** A database library, as a module needs to know it. No library is imported, so any copy or format of it works. */
export interface Library {
  /** The last part of the entry point. */
  readonly kind: string;
  readonly module: string;
  readonly package: string;
  /** What its client is called, with an article. */
  readonly clientName: string;
  /** The members by which a client is known. */
  readonly members: readonly string[];
  /** Whether a provider whose token is the client's class is used when `client` is left out. */
  readonly hasDefaultClient: boolean;
  /** Throws `UnsupportedClientError` for a client that cannot be made to join. */
  adapt(client: never): Eventually<Adapter>;
}
