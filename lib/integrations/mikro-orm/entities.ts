import { isDeepStrictEqual } from 'node:util';
import { logFailure } from '../../helpers/log.js';

interface Entity {
  readonly __helper: { readonly __originalEntityData: object | undefined; readonly __initialized: boolean };
}

/** What the module uses of MikroORM's. */
export interface EntityManager {
  readonly config: object;
  readonly global: boolean;
  getContext(validate: boolean): EntityManager;
  getTransactionContext(): unknown;
  getConnection(type: 'write'): unknown;
  getUnitOfWork(useContext: false): { getIdentityMap(): Iterable<Entity>; unsetIdentity(entity: Entity): void };
  getComparator(): { prepareEntity(entity: Entity): object };
  fork(): EntityManager;
  flush(): Promise<void>;
  setFlushMode(mode: unknown): void;
  refresh(entity: Entity): Promise<unknown>;
}

const entitiesOf = (em: EntityManager): Entity[] => [...em.getUnitOfWork(false).getIdentityMap()];

/**
 * A transaction shares the entities that its caller had loaded, and hands over its own before it commits. If it fails,
 * the caller's next flush would write what was rolled back, and a retry would skip what it took for written.
 */
export class SharedEntities {
  private readonly before = new Map<Entity, { values: object; stored: object | undefined } | undefined>();

  constructor(private readonly parent: EntityManager) {
    for (const entity of entitiesOf(parent)) {
      const { __initialized: isLoaded, __originalEntityData: stored } = entity.__helper;
      this.before.set(entity, isLoaded ? { values: parent.getComparator().prepareEntity(entity), stored } : undefined);
    }
  }

  /** After a rollback: forgets the entities that `fork` brought, and reads those again that it changed. */
  async restore(fork: EntityManager): Promise<void> {
    const { parent, before } = this;
    for (const entity of entitiesOf(fork)) if (!before.has(entity)) parent.getUnitOfWork(false).unsetIdentity(entity);
    for (const [entity, was] of before) {
      const { __initialized: isLoaded, __originalEntityData: stored } = entity.__helper;
      if (!isLoaded) continue;
      const values = parent.getComparator().prepareEntity(entity);
      if (was && was.stored === stored && isDeepStrictEqual(values, was.values)) continue;
      await parent
        .refresh(entity)
        .catch((error: unknown) => logFailure('Reloading an entity after a rollback failed', error));
    }
  }
}
