import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { KYSELY } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes a `Kysely` instance join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiKyselyModule.forRoot()]
 */
@Module({})
export class CdiKyselyModule {
  /** Import this once for each database. `client` is `Kysely` by default. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiKyselyModule, KYSELY, options);
  }
}
