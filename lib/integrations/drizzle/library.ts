import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import { hasMembers, UnsupportedClientError } from '../database/client-shape.js';
import { patchOnce, rejecting, replaceMethod, type Router } from '../database/router.js';
import { joinPgPool, POOL_MEMBERS } from '../pg/pg-pool.js';
import { joinPglite, PGLITE } from '../pglite/library.js';
import { joinMysqlPool, MYSQL_POOL_MEMBERS } from './mysql-pool.js';
import { joinPostgresJs, POSTGRES_JS_MEMBERS } from './postgres-js.js';

interface DrizzleDatabase {
  readonly session: { readonly client?: object };
  /** Set by `withReplicas()`. */
  readonly $replicas?: readonly DrizzleDatabase[];
  transaction<R>(work: (tx: object) => Promise<R>): Promise<R>;
}

/** A prepared statement keeps the pool that it was made with, so the pool is what joins, and not the `db`. */
function sourceOf({ session }: DrizzleDatabase, primary?: Router): ConnectionSource {
  const { client = {} } = session;
  const router = primary as never;
  if (hasMembers(client, PGLITE.members)) return joinPglite(client);
  if (hasMembers(client, POSTGRES_JS_MEMBERS)) return joinPostgresJs(client, router);
  const join = hasMembers(client, POOL_MEMBERS) ? joinPgPool : hasMembers(client, MYSQL_POOL_MEMBERS) && joinMysqlPool;
  if (!join) throw new UnsupportedClientError('is on neither a pool of pg or mysql2, nor postgres.js, nor PGlite');
  const source = join(client, router);
  patchOnce(session, () =>
    replaceMethod(session, 'transaction', (self, args, original) =>
      rejecting(() => {
        const call = () => original.apply(self, args) as Promise<unknown>;
        return source.router.peek()?.nested('db.transaction()', call) ?? call();
      }),
    ),
  );
  return source;
}

export const DRIZZLE: Library = {
  kind: 'drizzle',
  module: 'CdiDrizzleModule',
  package: 'drizzle-orm',
  clientName: 'a Drizzle database',
  members: ['session', 'dialect', 'transaction'],
  hasDefaultClient: false,
  adapt(db: DrizzleDatabase): Adapter {
    const source = sourceOf(db);
    // A transaction must read what it has written.
    for (const replica of db.$replicas ?? []) sourceOf(replica, source.router);
    return { source, transact: (_, work) => db.transaction(work) };
  },
};
