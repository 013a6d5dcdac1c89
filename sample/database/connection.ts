/** What runs a statement: a connection, or a transaction on it. */
export interface Sql {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** An abstract class, since an interface leaves nothing at run time to be injected by. */
export abstract class Connection implements Sql {
  abstract query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
  /** Commits when `work` resolves, and rolls back when it rejects. */
  abstract transaction<R>(work: (tx: Sql) => Promise<R>): Promise<R>;
  abstract close(): Promise<void>;
}
