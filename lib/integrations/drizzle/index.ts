import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { DRIZZLE } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes a Drizzle database join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiDrizzleModule.forRoot({ client: DRIZZLE })]
 */
@Module({})
export class CdiDrizzleModule {
  /** Import this once for each database. It needs `client`. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiDrizzleModule, DRIZZLE, options);
  }
}
