import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { PG } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes a `Pool` of node-postgres join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiPgModule.forRoot()]
 */
@Module({})
export class CdiPgModule {
  /** Import this once for each database. `client` is `Pool` by default. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiPgModule, PG, options);
  }
}
