import { Module, type DynamicModule } from '@nestjs/common';
import type { CdiDatabaseOptions } from '../../transactions/options.js';
import { databaseModule } from '../database/database-module.js';
import { PRISMA } from './library.js';

export type { CdiDatabaseOptions };

/**
 * Makes a Prisma client, extended or not, join the transaction of `@Transactional()`.
 * It is global, and provides a driver and `TransactionInterceptor`, which beans.xml must still enable.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiPrismaModule.forRoot({ client: PrismaService })]
 */
@Module({})
export class CdiPrismaModule {
  /** Import this once for each database. It needs `client`. */
  static forRoot(options?: CdiDatabaseOptions): DynamicModule {
    return databaseModule(CdiPrismaModule, PRISMA, options);
  }
}
