import { isDeepStrictEqual } from 'node:util';
import { logFailure } from '../../helpers/log.js';

interface Entity {
  readonly __helper: { readonly __originalEntityData: object | undefined; readonly __initialized: boolean };
}

/** What the module uses of MikroORM's. */
export interface EntityManager {
  readonly config: object;
  readonly global: boolean;
  /** It stands for the manager of the current request or transaction. */
  readonly useContext: boolean;
  getContext(validate: boolean): EntityManager;
  getTransactionContext(): unknown;
  getConnection(type: 'write'): unknown;
  getUnitOfWork(useContext: false): { getIdentityMap(): Iterable<Entity> };
  getComparator(): { prepareEntity(entity: Entity): object };
  fork(): EntityManager;
  flush(): Promise<void>;
  setFlushMode(mode: unknown): void;
  refresh(entity: Entity): Promise<unknown>;
}

/**
 * A transaction shares the entities that its caller had loaded. If it fails, those that it changed are read again.
 * Otherwise the caller's next flush would write what was rolled back, and a retry would skip what it took for written.
 */
export async function restoringEntities<R>(parent: EntityManager, transaction: () => Promise<R>): Promise<R> {
  const shared = [...parent.getUnitOfWork(false).getIdentityMap()].filter(({ __helper }) => __helper.__initialized);
  if (shared.length === 0) return transaction();
  const comparator = parent.getComparator();
  const before = shared.map(
    (entity) => [entity, comparator.prepareEntity(entity), entity.__helper.__originalEntityData] as const,
  );
  try {
    return await transaction();
  } catch (error) {
    for (const [entity, values, stored] of before) {
      const isSame = isDeepStrictEqual(comparator.prepareEntity(entity), values);
      if (isSame && entity.__helper.__originalEntityData === stored) continue;
      await parent
        .refresh(entity)
        .catch((failure: unknown) => logFailure('Reloading an entity after a rollback failed', failure));
    }
    throw error;
  }
}
