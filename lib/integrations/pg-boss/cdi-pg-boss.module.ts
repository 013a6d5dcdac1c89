import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata } from '@nestjs/common';
import { backEndModule } from '../durable-events/back-end.js';
import { readOptions, type CdiPgBossOptions } from './options.js';
import { Outbox } from './outbox.js';

/**
 * Carries events to `@ObservesAsync({ durable: true })` observers through a table in PostgreSQL. An event is inserted
 * by the transaction that fires it, so it exists if and only if that transaction commits.
 *
 * @example
 * imports: [
 *   CdiModule.forRoot(),
 *   CdiTypeOrmModule.forRoot(),
 *   CdiPgBossModule.forRoot({ connectionString: process.env.DATABASE_URL }),
 * ]
 */
@Module({})
export class CdiPgBossModule {
  /** Import this once, beside `CdiModule.forRoot()` and a database module. */
  static forRoot(options: CdiPgBossOptions = {}): DynamicModule {
    return CdiPgBossModule.forRootAsync({ useFactory: () => options });
  }

  /** The same, with options from a factory that can inject providers. */
  static forRootAsync(
    options: Pick<ModuleMetadata, 'imports'> & Pick<FactoryProvider<CdiPgBossOptions>, 'useFactory' | 'inject'>,
  ): DynamicModule {
    return backEndModule(
      CdiPgBossModule,
      'CdiPgBossModule',
      options,
      (application, given) => new Outbox(application, readOptions(given)),
    );
  }
}
