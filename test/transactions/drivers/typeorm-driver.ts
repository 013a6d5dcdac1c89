import { Injectable } from '@nestjs/common';
import { TransactionDriver } from 'nestjs-cdi';
import { DataSource, type EntityManager } from 'typeorm';

type Level = 'READ UNCOMMITTED' | 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE';

@Injectable()
export class TypeOrmDriver extends TransactionDriver<EntityManager> {
  constructor(private readonly source: DataSource) {
    super();
  }

  run<R>(work: (tx: EntityManager) => Promise<R>, { isolation }: { isolation?: string }): Promise<R> {
    const checked = async (manager: EntityManager) => {
      const result = await work(manager);
      // This fails if PostgreSQL has aborted the transaction, which TypeORM's commit would not notice.
      await manager.query('SELECT 1');
      return result;
    };
    const level = isolation?.toUpperCase() as Level | undefined;
    return level ? this.source.transaction(level, checked) : this.source.transaction(checked);
  }
}
