import { logFailure } from '../../helpers/log.js';
import type { DriverOptions } from '../../transactions/api.js';
import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import type { Connection } from '../database/connections.js';
import { dialectNamed, POSTGRES, type Dialect } from '../database/dialects.js';
import { lend } from '../database/lent-connection.js';
import { patchOf, patchOnce, rejecting, replaceMethod, Router } from '../database/router.js';

interface QueryRunner {
  readonly manager: EntityManager;
  databaseConnection: object | undefined;
  isTransactionActive: boolean;
  data: object;
  connect(): Promise<object>;
  release(): Promise<void>;
  query(text: string, values?: unknown, structured?: boolean): Promise<{ records?: unknown[] }>;
  startTransaction(isolation?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
}

interface EntityManager {
  /** TypeORM 0.3 has only `connection`. */
  readonly dataSource?: DataSource;
  readonly connection: DataSource;
  readonly queryRunner: QueryRunner | undefined;
}

interface DataSource {
  readonly options: { readonly type: string; readonly isolationLevel?: string };
  readonly manager: EntityManager;
  readonly driver: {
    readonly master?: { readonly options?: { readonly max?: number } };
    readonly pool?: { readonly config?: { readonly connectionLimit?: number } };
  };
  createQueryRunner(): QueryRunner;
}

/** Subscribers pass notes to their own `afterTransactionCommit` in `data`, so the runners of a transaction share it. */
interface TypeOrmConnection extends Connection<object> {
  readonly data: object;
}

/** Every repository, manager and builder asks the driver for a query runner when it runs, so that is where they join. */
function joinDataSource(source: DataSource): ConnectionSource<object> {
  const { driver, options } = source;
  const dialect = dialectNamed(options.type);
  return patchOnce(driver, () => {
    const router = new Router<object>();
    let isBeginning = false;
    replaceMethod(driver, 'createQueryRunner', (self, args, original) => {
      const session = isBeginning ? undefined : router.session();
      if (!session) return original.apply(self, args);
      const runner = original.call(self, 'master') as QueryRunner;
      runner.databaseConnection = lend(session, dialect === POSTGRES ? 'pg promise' : 'mysql stream');
      runner.isTransactionActive = true;
      runner.data = (session.connection as TypeOrmConnection).data;
      return runner;
    });
    nestOwnTransactions(source.manager);
    return {
      router,
      dialect,
      defaultIsolation: options.isolationLevel?.toLowerCase(),
      get capacity() {
        return driver.master?.options?.max ?? driver.pool?.config?.connectionLimit;
      },
      begin(wanted) {
        isBeginning = true;
        try {
          return begin(source.createQueryRunner(), dialect, wanted);
        } finally {
          isBeginning = false;
        }
      },
    };
  });
}

/** On the prototype, because a custom repository often has a manager of its own. */
function nestOwnTransactions(manager: EntityManager): void {
  const prototype = Object.getPrototypeOf(manager) as EntityManager;
  patchOnce(prototype, () =>
    replaceMethod(prototype, 'transaction', (self, args, original) =>
      rejecting(() => {
        const call = () => original.apply(self, args) as Promise<unknown>;
        const source = self.queryRunner ? undefined : (self.dataSource ?? self.connection);
        const session = patchOf<ConnectionSource>(source?.driver)?.router.peek();
        return session ? session.nested('EntityManager.transaction()', call) : call();
      }),
    ),
  );
}

async function begin(runner: QueryRunner, dialect: Dialect, options: DriverOptions): Promise<TypeOrmConnection> {
  const abandon = async (error: unknown): Promise<never> => {
    await runner.rollbackTransaction().catch(() => runner.query('ROLLBACK').catch(() => undefined));
    await runner.release();
    throw error;
  };
  const raw = await runner.connect();
  try {
    // MySQL takes it before the transaction, and PostgreSQL within.
    if (options.readOnly && dialect !== POSTGRES) await runner.query('SET TRANSACTION READ ONLY');
    await runner.startTransaction(options.isolation?.toUpperCase());
    if (options.readOnly && dialect === POSTGRES) await runner.query('SET TRANSACTION READ ONLY');
  } catch (error) {
    return abandon(error);
  }
  return {
    raw,
    data: runner.data,
    query: async (text, values) => ({ rows: (await runner.query(text, values, true)).records ?? [] }),
    async end(commit) {
      try {
        await (commit ? runner.commitTransaction() : runner.rollbackTransaction());
      } catch (error) {
        if (runner.isTransactionActive) return abandon(error);
        logFailure('A TypeORM subscriber failed after the transaction had ended', error);
      }
      await runner.release();
    },
  };
}

export const TYPEORM: Library = {
  kind: 'typeorm',
  module: 'CdiTypeOrmModule',
  package: 'typeorm',
  clientName: 'a DataSource of TypeORM',
  members: ['createQueryRunner', 'createEntityManager', 'getRepository'],
  hasDefaultClient: true,
  adapt: (source: DataSource): Adapter<EntityManager, object> => ({
    source: joinDataSource(source),
    transact: (_, work) => work(source.createQueryRunner().manager),
  }),
};
