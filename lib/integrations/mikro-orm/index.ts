import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { MIKRO_ORM } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes MikroORM's `EntityManager` and repositories join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiMikroOrmModule.forRoot()]
 */
@Module({})
export class CdiMikroOrmModule {
  /** Import this once for each database. `client` is `MikroORM` by default. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiMikroOrmModule, MIKRO_ORM, options);
  }
}
