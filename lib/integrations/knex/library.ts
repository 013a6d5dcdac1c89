import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import { beginOn, type Rows } from '../database/connections.js';
import { dialectNamed, POSTGRES } from '../database/dialects.js';
import { lend } from '../database/lent-connection.js';
import { patchOnce, rejecting, replaceMethod, Router } from '../database/router.js';

interface KnexConnection {
  __knex__disposed?: unknown;
}

export interface KnexClient {
  readonly dialect: string;
  readonly pool: { readonly max?: number } | undefined;
  acquireConnection(): Promise<KnexConnection>;
  releaseConnection(connection: KnexConnection): unknown;
  _query(connection: KnexConnection, query: object): Promise<{ response: Rows | [unknown] }>;
}

interface Knex {
  readonly client: KnexClient;
  readonly context: object;
  transaction<R>(work: (tx: object) => Promise<R>): Promise<R>;
}

const lent = new WeakSet<object>();
/** The connection that is being asked for is to have a transaction of its own. */
let isBeginning = false;

/** Builders and the clones of `withUserParams()` have their own references to a client, but all share its pool. */
function patchPool(pool: object, router: Router<KnexConnection>, isPostgres: boolean): true {
  replaceMethod(pool, 'acquire', (self, args, original) => {
    const session = isBeginning ? undefined : router.session();
    if (!session) return original.apply(self, args);
    const connection = lend(session, isPostgres ? 'pg promise' : 'mysql stream');
    lent.add(connection);
    return { promise: Promise.resolve(connection) };
  });
  replaceMethod(pool, 'release', (self, args, original) => lent.has(args[0] as object) || original.apply(self, args));
  return true;
}

/** @param currentClient A library may replace its client, and a client its pool, when it reconnects. */
export function knexSource(
  currentClient: () => KnexClient,
  router: Router<KnexConnection>,
): ConnectionSource<KnexConnection> {
  const dialect = dialectNamed(currentClient().dialect);
  return {
    router,
    dialect,
    get capacity() {
      return currentClient().pool?.max;
    },
    async begin(options) {
      const client = currentClient();
      const { pool } = client;
      if (pool) patchOnce(pool, () => patchPool(pool, router, dialect === POSTGRES));
      isBeginning = true;
      const acquiring = client.acquireConnection();
      isBeginning = false;
      const raw = await acquiring;
      const query = async (sql: string, bindings: readonly unknown[] = []): Promise<Rows> => {
        const { response } = await client._query(raw, { sql, bindings });
        if (!Array.isArray(response)) return response;
        return { rows: Array.isArray(response[0]) ? response[0] : [] };
      };
      const release = (isBroken: boolean) => {
        if (isBroken) raw.__knex__disposed = 'It could not roll back.';
        return client.releaseConnection(raw);
      };
      return beginOn({ raw, query, release }, dialect, options);
    },
  };
}

function joinKnex(knex: Knex): ConnectionSource<KnexConnection> {
  return patchOnce(knex.context, () => {
    const source = knexSource(() => knex.client, new Router());
    replaceMethod(knex.context, 'transaction', (self, args, original) => {
      const call = () => original.apply(self, args) as Promise<unknown>;
      // Without a callback it only sends BEGIN, which makes a savepoint.
      if (typeof args[0] !== 'function') return call();
      return rejecting(() => source.router.peek()?.nested('knex.transaction()', call) ?? call());
    });
    return source;
  });
}

export const KNEX: Library = {
  kind: 'knex',
  module: 'CdiKnexModule',
  package: 'knex',
  clientName: 'a Knex instance',
  members: ['client', 'context', 'queryBuilder', 'transaction'],
  hasDefaultClient: false,
  adapt: (knex: Knex): Adapter<object, KnexConnection> => ({
    source: joinKnex(knex),
    transact: (_, work) => knex.transaction(work),
  }),
};
