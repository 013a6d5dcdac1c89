import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import { keepOpen, type Rows } from '../database/connections.js';
import { POSTGRES, setTransaction } from '../database/dialects.js';
import { Lease } from '../database/lease.js';
import { patchOnce, rejecting, replaceMethod, Router } from '../database/router.js';
import type { Session } from '../database/session.js';

/** PGlite's `Transaction`. */
interface PgliteTransaction {
  query(...args: unknown[]): Promise<Rows>;
  sql(...args: unknown[]): Promise<unknown>;
  exec(...args: unknown[]): Promise<unknown>;
  listen(...args: unknown[]): Promise<unknown>;
  rollback(): Promise<unknown>;
  readonly closed: boolean;
}

const noRows = () => ({ rows: [], fields: [], affectedRows: 0 });

function lent(lease: Lease<PgliteTransaction>): PgliteTransaction {
  const { session } = lease;
  return {
    query: (...args) => lease.run(args[0], (tx) => tx.query(...args), noRows),
    exec: (...args) =>
      lease.run(
        args[0],
        (tx) => tx.exec(...args),
        () => [noRows()],
      ),
    sql: (...args) => lease.run((args[0] as string[]).join('?'), (tx) => tx.sql(...args), noRows),
    listen: (...args) => session.run((tx) => tx.listen(...args)),
    rollback: () => lease.run('ROLLBACK', (tx) => tx.rollback(), noRows),
    get closed() {
      return session.isOver;
    },
  };
}

export function joinPglite(db: object): ConnectionSource<PgliteTransaction> {
  return patchOnce(db, () => {
    const router = new Router<PgliteTransaction>();
    const join = (key: string, inTransaction: (lease: Lease<PgliteTransaction>, args: unknown[]) => unknown) =>
      replaceMethod(db, key, (_, args, original) =>
        rejecting(() => {
          const session = router.session();
          return session ? inTransaction(new Lease(session), args) : original.apply(db, args);
        }),
      );
    join('query', (lease, args) => lent(lease).query(...args));
    join('exec', (lease, args) => lent(lease).exec(...args));
    const transaction = join('transaction', (lease, [work]) =>
      lease.session.nested('PGlite.transaction()', () =>
        lease.transaction(() => (work as (tx: object) => Promise<unknown>)(lent(lease))),
      ),
    );
    return {
      router,
      // It runs on the application's own thread, so nothing can interrupt a statement.
      dialect: { ...POSTGRES, timeLimit: undefined },
      capacity: 1,
      async begin(options) {
        const { lent: tx, end } = await keepOpen<PgliteTransaction>(
          (callback) => transaction.call(db, callback) as Promise<unknown>,
        );
        try {
          for (const statement of setTransaction(options)) await tx.exec(statement);
        } catch (error) {
          await end(false);
          throw error;
        }
        return { raw: tx, query: (text, values) => tx.query(text, values), end };
      },
    };
  });
}

export const PGLITE: Library = {
  kind: 'pglite',
  module: 'CdiPgliteModule',
  package: '@electric-sql/pglite',
  clientName: 'a PGlite',
  members: ['query', 'exec', 'transaction', 'execProtocol'],
  hasDefaultClient: true,
  adapt: (db: object): Adapter<PgliteTransaction, PgliteTransaction> => ({
    source: joinPglite(db),
    transact: (session: Session<PgliteTransaction>, work) => work(lent(new Lease(session))),
  }),
};
