import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { TYPEORM } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes TypeORM's `DataSource`, with its managers, repositories and query builders, join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiTypeOrmModule.forRoot()]
 */
@Module({})
export class CdiTypeOrmModule {
  /** Import this once for each database. `client` is `DataSource` by default. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiTypeOrmModule, TYPEORM, options);
  }
}
