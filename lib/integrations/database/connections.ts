import { TransactionRolledBackError, type DriverOptions } from '../../transactions/api.js';
import type { Dialect } from './dialects.js';

export interface Rows {
  readonly rows: readonly unknown[];
}

/** A connection on which a transaction has begun. */
export interface Connection<Raw = unknown> {
  /** What the library sends its own statements through. */
  readonly raw: Raw;
  /** Sends a statement of ours, at once. */
  query(text: string, values?: readonly unknown[]): Promise<Rows>;
  /** Commits or rolls back, and gives the connection back, whether or not that works. */
  end(commit: boolean): Promise<void>;
}

/** A connection that was taken from a pool. */
export interface Pooled<Raw> extends Pick<Connection<Raw>, 'raw' | 'query'> {
  /** A broken one may still be in its transaction, so nobody else must get it. */
  release(isBroken: boolean): unknown;
}

/** Begins a transaction in plain SQL. */
export async function beginOn<Raw>(
  pooled: Pooled<Raw>,
  dialect: Dialect,
  options: DriverOptions,
): Promise<Connection<Raw>> {
  const send = async (statement: string): Promise<Rows> => {
    try {
      return await pooled.query(statement);
    } catch (error) {
      const isBroken = await pooled.query('ROLLBACK').then(
        () => false,
        () => true,
      );
      await pooled.release(isBroken);
      throw error;
    }
  };
  for (const statement of dialect.begin(options)) await send(statement);
  return {
    raw: pooled.raw,
    query: (text, values) => pooled.query(text, values),
    async end(commit) {
      const answer = await send(commit ? 'COMMIT' : 'ROLLBACK');
      await pooled.release(false);
      if (commit && (answer as { command?: string }).command === 'ROLLBACK') {
        throw new TransactionRolledBackError('The transaction was rolled back, because a statement in it had failed.');
      }
    },
  };
}

const LET_GO = new Error('The work was not kept.');

/**
 * For a library that lends something only for the length of a callback: keeps that callback waiting.
 * `end(true)` lets it resolve and `end(false)` makes it reject, and both wait for the library to finish.
 */
export function keepOpen<T>(
  lendTo: (callback: (lent: T) => Promise<void>) => PromiseLike<unknown>,
): Promise<{ lent: T; end: (keep: boolean) => Promise<void> }> {
  return new Promise((opened, failed) => {
    const finished = Promise.resolve(
      lendTo(
        (lent) =>
          new Promise((resolve, reject) => {
            const end = async (keep: boolean) => {
              if (keep) resolve();
              else reject(LET_GO);
              await finished.catch((error: unknown) => {
                if (error !== LET_GO) throw error;
              });
            };
            opened({ lent, end });
          }),
      ),
    );
    finished.catch(failed);
  });
}
