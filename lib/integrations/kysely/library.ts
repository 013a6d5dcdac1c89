import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import { UnsupportedClientError } from '../database/client-shape.js';
import { beginOn, keepOpen, type Rows } from '../database/connections.js';
import { MYSQL, POSTGRES, type Dialect } from '../database/dialects.js';
import { Lease } from '../database/lease.js';
import { patchOf, patchOnce, rejecting, replaceMethod, Router, type Method } from '../database/router.js';
import type { Session } from '../database/session.js';

interface KyselyConnection {
  executeQuery(query: { readonly sql: string }, ...rest: unknown[]): Promise<Rows>;
  streamQuery(...args: unknown[]): unknown;
}

interface Executor {
  /** One object for a `Kysely` and everything that is derived from it, by `withSchema()` for example. */
  readonly adapter: object;
}

export interface Kysely {
  getExecutor(): Executor;
  withoutPlugins(): { deleteFrom(table: string): { where(...args: unknown[]): { compile(): { sql: string } } } };
  transaction(): { execute<R>(work: (tx: object) => Promise<R>): Promise<R> };
}

/** The executors that have a connection already: those of Kysely's own transactions, and of `connection()`. */
const pinned = new WeakSet<object>();
const lent = new WeakSet<object>();
const DERIVING = ['withPlugin', 'withPlugins', 'withPluginAtFront', 'withoutPlugins'];
/** Kysely's own `transaction().execute()` is about to ask for its connection. */
let isBeginning = false;

function lend(session: Session<KyselyConnection>): KyselyConnection {
  const lease = new Lease(session);
  const { raw } = session.connection;
  // A dialect keeps what releases or discards a connection under symbols. A borrower may do neither.
  const symbols = Object.getOwnPropertySymbols(Object.getPrototypeOf(raw));
  const connection: KyselyConnection = {
    ...Object.fromEntries(symbols.map((symbol) => [symbol, () => undefined])),
    executeQuery: (query, ...rest) =>
      lease.run(
        query.sql,
        () => raw.executeQuery(query, ...rest),
        () => ({ rows: [] }),
      ),
    streamQuery: (...args) => (session.admitUnseen(), raw.streamQuery(...args)),
  };
  lent.add(connection);
  return connection;
}

/**
 * A transaction of Kysely gives its connection to one consumer at a time. A query that waits for a savepoint would then
 * keep it from the savepoint's own queries, so a lent connection is used outside that lock. The session has its own.
 */
async function outsideTheLock(provide: (consumer: Method) => unknown, consume: Method): Promise<unknown> {
  let taken: unknown;
  const result = await provide((connection) =>
    lent.has(connection as object) ? Promise.resolve((taken = connection)) : consume(connection),
  );
  return taken ? consume(taken) : result;
}

/** An executor's connections are private, and each derived `Kysely` has another executor, so the class is patched. */
function patchExecutors(prototype: Executor, builderPrototype: object): Method {
  replaceMethod(builderPrototype, 'execute', (self, args, original) => {
    isBeginning = true;
    try {
      return original.apply(self, args);
    } finally {
      isBeginning = false;
    }
  });
  for (const key of [...DERIVING, 'withConnectionProvider']) {
    replaceMethod(prototype, key, (self, args, original) => {
      const derived = original.apply(self, args) as Executor;
      if (pinned.has(self) || !DERIVING.includes(key)) pinned.add(derived);
      return derived;
    });
  }
  return replaceMethod(prototype, 'provideConnection', (self, args, original) =>
    rejecting(() => {
      const isTransaction = isBeginning;
      isBeginning = false;
      const source = patchOf<ConnectionSource<KyselyConnection>>(self.adapter);
      if (source && pinned.has(self)) {
        return outsideTheLock((consumer) => original.call(self, consumer, ...args.slice(1)), args[0] as Method);
      }
      const session = source?.router.session();
      if (!session) return original.apply(self, args);
      const consume = () => (args[0] as Method)(lend(session)) as Promise<unknown>;
      return isTransaction ? session.nested('db.transaction()', consume) : consume();
    }),
  );
}

/** Class names do not survive a minifier, but what the dialect writes does. */
function dialectOf(db: Kysely): Dialect {
  const { sql } = db.withoutPlugins().deleteFrom('t').where('c', '=', 1).compile();
  if (sql.includes('$1')) return POSTGRES;
  if (sql.includes('`')) return MYSQL;
  throw new UnsupportedClientError('has a dialect for neither PostgreSQL nor MySQL');
}

export function joinKysely(db: Kysely, router = new Router<KyselyConnection>()): ConnectionSource<KyselyConnection> {
  const executor = db.getExecutor();
  return patchOnce(executor.adapter, () => {
    const dialect = dialectOf(db);
    const prototype = Object.getPrototypeOf(executor) as Executor;
    const provide = patchOnce(prototype, () =>
      patchExecutors(prototype, Object.getPrototypeOf(db.transaction()) as object),
    );
    return {
      router,
      dialect,
      capacity: undefined,
      async begin(options) {
        const { lent: raw, end } = await keepOpen<KyselyConnection>(
          (callback) => provide.call(executor, callback) as Promise<unknown>,
        );
        const query = (sql: string, parameters: readonly unknown[] = []) => {
          const node = { kind: 'RawNode', sqlFragments: [sql], parameters: [] };
          const compiled = { sql, parameters, query: node, queryId: { queryId: 'nestjs-cdi' } };
          return raw.executeQuery(compiled);
        };
        return beginOn({ raw, query, release: () => end(true) }, dialect, options);
      },
    };
  });
}

export const KYSELY: Library = {
  kind: 'kysely',
  module: 'CdiKyselyModule',
  package: 'kysely',
  clientName: 'a Kysely',
  members: ['selectFrom', 'getExecutor', 'transaction'],
  hasDefaultClient: true,
  adapt: (db: Kysely): Adapter<object, KyselyConnection> => ({
    source: joinKysely(db),
    transact: (_, work) => db.transaction().execute(work),
  }),
};
