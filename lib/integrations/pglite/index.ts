import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { PGLITE } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes a `PGlite` database join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiPgliteModule.forRoot()]
 */
@Module({})
export class CdiPgliteModule {
  /** Import this once for each database. `client` is `PGlite` by default. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiPgliteModule, PGLITE, options);
  }
}
