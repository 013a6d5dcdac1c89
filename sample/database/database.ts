import { PgDatabase, type PgQueryResultHKT } from 'drizzle-orm/pg-core';

/** Drizzle's own database, under a class to be injected by. It is on a PostgreSQL server or on PGlite. */
export abstract class Database extends PgDatabase<PgQueryResultHKT> {
  abstract close(): Promise<void>;
}
