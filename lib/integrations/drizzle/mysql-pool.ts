import type { ConnectionSource } from '../database/adapter.js';
import { beginOn } from '../database/connections.js';
import { MYSQL } from '../database/dialects.js';
import { lend } from '../database/lent-connection.js';
import { patchOnce, rejecting, replaceMethod, Router } from '../database/router.js';

interface MysqlConnection {
  query(...args: unknown[]): Promise<[unknown]>;
  execute(...args: unknown[]): Promise<unknown>;
  release(): void;
  destroy(): void;
}

/** That of `mysql2/promise`. */
interface MysqlPool {
  readonly pool?: { readonly config?: { readonly connectionLimit?: number } };
}

export const MYSQL_POOL_MEMBERS = ['getConnection', 'query', 'execute', 'pool'];

export function joinMysqlPool(
  pool: MysqlPool,
  router = new Router<MysqlConnection>(),
): ConnectionSource<MysqlConnection> {
  return patchOnce(pool, () => {
    const join = (key: string, inTransaction: (lent: MysqlConnection, args: unknown[]) => unknown) =>
      replaceMethod(pool, key, (self, args, original) =>
        rejecting(() => {
          const session = router.session();
          return session ? inTransaction(lend(session, 'mysql promise'), args) : original.apply(self, args);
        }),
      );
    join('query', (lent, args) => lent.query(...args));
    join('execute', (lent, args) => lent.execute(...args));
    const getConnection = join('getConnection', (lent) => Promise.resolve(lent));
    return {
      router,
      dialect: MYSQL,
      capacity: pool.pool?.config?.connectionLimit,
      async begin(options) {
        const raw = (await getConnection.call(pool)) as MysqlConnection;
        const query = async (text: string, values?: readonly unknown[]) => {
          const [rows] = await raw.query(text, values);
          return { rows: Array.isArray(rows) ? rows : [] };
        };
        return beginOn(
          { raw, query, release: (isBroken) => (isBroken ? raw.destroy() : raw.release()) },
          MYSQL,
          options,
        );
      },
    };
  });
}
