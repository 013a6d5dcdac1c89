import type { ConnectionSource } from '../database/adapter.js';
import { beginOn, type Rows } from '../database/connections.js';
import { POSTGRES } from '../database/dialects.js';
import { lend } from '../database/lent-connection.js';
import { patchOnce, replaceMethod, Router, type Method } from '../database/router.js';
import type { Session } from '../database/session.js';

export interface PgClient {
  query(...args: unknown[]): Promise<Rows>;
  release(destroy?: boolean): void;
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
}

export interface PgPool {
  readonly options?: { readonly max?: number };
}

export const POOL_MEMBERS = ['connect', 'query', 'totalCount'];

const ignore = () => undefined;

/** What `pool.query()` goes through in a transaction. */
export function clientOf(session: Session<PgClient>): PgClient {
  return (session.shared ??= lend(session, 'pg promise'));
}

/** @param router That of the primary, if the pool is a replica's. */
export function joinPgPool(pool: PgPool, router = new Router<PgClient>()): ConnectionSource<PgClient> {
  return patchOnce(pool, () => {
    const join = (key: string, inTransaction: (session: Session<PgClient>, args: unknown[]) => unknown) =>
      replaceMethod(pool, key, (self, args, original) => {
        const last = args.at(-1);
        const callback = typeof last === 'function' ? (last as Method) : undefined;
        let session: Session<PgClient> | undefined;
        try {
          session = router.session();
        } catch (error) {
          if (!callback) return Promise.reject(error as Error);
          queueMicrotask(() => callback(error, undefined, ignore));
          return undefined;
        }
        if (session) return inTransaction(session, args);
        if (callback) args[args.length - 1] = router.bind(callback);
        return original.apply(self, args);
      });
    join('query', (session, args) => clientOf(session).query(...args));
    const connect = join('connect', (session, [callback]) => {
      const client = lend(session, 'pg promise');
      if (typeof callback !== 'function') return Promise.resolve(client);
      queueMicrotask(() => (callback as Method)(undefined, client, ignore));
      return undefined;
    });
    return {
      router,
      dialect: POSTGRES,
      capacity: pool.options?.max,
      async begin(options) {
        const client = (await connect.call(pool)) as PgClient;
        // With no listener, a connection that drops between two queries would end the process.
        client.on('error', ignore);
        const release = (isBroken: boolean) => {
          client.release(isBroken);
          client.off('error', ignore);
        };
        return beginOn(
          { raw: client, query: (text, values) => client.query(text, values), release },
          POSTGRES,
          options,
        );
      },
    };
  });
}
