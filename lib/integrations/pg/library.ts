import type { Adapter, Library } from '../database/adapter.js';
import { clientOf, joinPgPool, POOL_MEMBERS, type PgClient, type PgPool } from './pg-pool.js';

export const PG: Library = {
  kind: 'pg',
  module: 'CdiPgModule',
  package: 'pg',
  clientName: 'a Pool of node-postgres',
  members: POOL_MEMBERS,
  hasDefaultClient: true,
  adapt: (pool: PgPool): Adapter<PgClient, PgClient> => ({
    source: joinPgPool(pool),
    transact: (session, work) => work(clientOf(session)),
  }),
};
