import { AsyncResource } from 'node:async_hooks';
import type { Database } from '../../transactions/database.js';
import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import { UnsupportedClientError } from '../database/client-shape.js';
import { patchOf, patchOnce, rejecting, replaceMethod, Router, type Method } from '../database/router.js';
import { knexSource, type KnexClient } from '../knex/library.js';
import { joinKysely, type Kysely } from '../kysely/library.js';
import { SharedEntities, type EntityManager } from './entities.js';

interface SqlConnection {
  ensureConnection(): Promise<void>;
  /** MikroORM 6 is built on Knex, and 7 on Kysely. */
  getKnex?(): { readonly client: KnexClient };
  getClient?(): Kysely;
  /** Creates that Kysely, and opens no connection. */
  initClient?(): Promise<void>;
}

interface MikroOrm {
  readonly em: EntityManager;
  readonly config: { get(key: string): unknown; set(key: string, value: unknown): void };
}

interface OwnOptions {
  readonly propagation?: string;
  readonly isolationLevel?: string;
  readonly flushMode?: unknown;
}

/** MikroORM's own `transactional`, by the configuration that all the managers of one ORM share. */
interface Joined {
  readonly source: ConnectionSource;
  readonly transactional: Method;
}

function sourceOf({ em }: MikroOrm): ConnectionSource {
  const connection = em.getConnection('write') as SqlConnection;
  const router = new Router<never>();
  const knex = connection.getKnex?.bind(connection);
  const kysely = connection.getClient?.bind(connection);
  const ofKnex = knex && knexSource(() => knex().client, router);
  const current = ofKnex ? () => ofKnex : kysely && (() => joinKysely(kysely(), router));
  if (!current) throw new UnsupportedClientError('is not for an SQL database');
  return {
    router,
    dialect: current().dialect,
    get capacity() {
      return current().capacity;
    },
    async begin(options) {
      await connection.ensureConnection();
      return current().begin(options);
    },
  };
}

/** On the prototype, because a request's manager, which stands for the current one too, is a new object each time. */
function patchManagers(prototype: EntityManager): Method {
  const databaseOf = (em: EntityManager) => patchOf<Joined>(em.config)?.source.router.peek()?.database;
  // MikroORM's own record of the current transaction would not follow the work that leaves it, or comes back to it.
  replaceMethod(prototype, 'getContext', (self, args, original) => {
    const found = original.apply(self, args);
    return found === self ? self : (databaseOf(self)?.entered?.handle ?? found);
  });
  return replaceMethod(prototype, 'transactional', (self, args, original) =>
    rejecting(() => {
      const call = () => original.apply(self, args) as Promise<unknown>;
      const database = databaseOf(self);
      if (!database?.entered) return call();
      const [work, options = {}] = args as [Method, OwnOptions?];
      if (self.getContext(false) === database.entered.handle) return inOurTerms(database, work, options);
      const isApart = options.propagation === 'requires_new' || options.propagation === 'not_supported';
      return isApart
        ? database.execute({ label: LABEL, options: { propagation: 'notSupported' }, work: call })
        : call();
    }),
  );
}

const LABEL = 'EntityManager.transactional()';

function inOurTerms(
  database: Database,
  work: Method,
  { propagation = 'nested', isolationLevel, flushMode }: OwnOptions,
) {
  const options = {
    propagation: propagation.replace(/_(\w)/, (_, letter: string) => letter.toUpperCase()) as 'nested',
    isolation: isolationLevel as 'serializable' | undefined,
  };
  const run = async (manager: EntityManager) => {
    const em = (database.entered?.handle as EntityManager | undefined) ?? manager.fork();
    if (flushMode !== undefined) em.setFlushMode(flushMode);
    const result = await work(em);
    if (!database.entered) await em.flush();
    return result;
  };
  const manager = database.entered?.handle as EntityManager;
  return database.execute({ label: LABEL, options, work: () => run(manager) });
}

function join(orm: MikroOrm): Joined {
  if (orm.config.get('disableTransactions')) throw new UnsupportedClientError('has the option disableTransactions');
  const source = sourceOf(orm);
  const ofRequest = orm.config.get('context') as Method;
  orm.config.set('context', (name: string) => source.router.peek()?.database.entered?.handle ?? ofRequest(name));
  let prototype = orm.em;
  while (!Object.hasOwn(prototype, 'getContext')) prototype = Object.getPrototypeOf(prototype) as EntityManager;
  return { source, transactional: patchOnce(prototype, () => patchManagers(prototype)) };
}

export const MIKRO_ORM: Library = {
  kind: 'mikro-orm',
  module: 'CdiMikroOrmModule',
  package: '@mikro-orm/core',
  clientName: 'a MikroORM',
  members: ['getMetadata', 'discoverEntity', 'checkConnection'],
  hasDefaultClient: true,
  async adapt(orm: MikroOrm): Promise<Adapter<EntityManager>> {
    await (orm.em.getConnection('write') as SqlConnection).initClient?.();
    const { source, transactional } = patchOnce(orm.config, () => join(orm));
    const inFork = async <R>(
      parent: EntityManager,
      around: (steps: () => Promise<R>) => Promise<R>,
      work: (tx: EntityManager) => Promise<R>,
    ): Promise<R> => {
      const shared = new SharedEntities(parent);
      let used = undefined as EntityManager | undefined;
      try {
        return await around(() => {
          // The work stays outside MikroORM's own storage, which would keep it in this transaction for ever.
          const caller = new AsyncResource('nestjs-cdi');
          const run = (fork: EntityManager) => caller.runInAsyncScope(work, undefined, (used = fork));
          return transactional.call(parent, run) as Promise<R>;
        });
      } catch (error) {
        if (used) await shared.restore(used);
        throw error;
      }
    };
    return {
      source,
      transact(session, work) {
        const context = orm.em.getContext(false);
        // Its entities would bring the changes of another transaction, or of another request, into this one.
        const isTaken =
          context.global || session.options.nested === true || context.getTransactionContext() !== undefined;
        return inFork(isTaken ? context.fork() : context, (steps) => steps(), work);
      },
      nest: inFork,
      flush: (tx) => tx.flush(),
    };
  },
};
