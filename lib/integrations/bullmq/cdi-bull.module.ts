import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata } from '@nestjs/common';
import { backEndModule } from '../durable-events/back-end.js';
import { BullQueue } from './bull-queue.js';
import { readOptions, type CdiBullOptions } from './options.js';

/**
 * Carries events to `@ObservesAsync({ durable: true })` observers through Redis.
 *
 * @example
 * imports: [CdiModule.forRoot(), CdiBullModule.forRoot({ connection: { url: process.env.REDIS_URL } })]
 */
@Module({})
export class CdiBullModule {
  /** Import this once, beside `CdiModule.forRoot()`. */
  static forRoot(options: CdiBullOptions): DynamicModule {
    return CdiBullModule.forRootAsync({ useFactory: () => options });
  }

  /** The same, with options from a factory that can inject providers. */
  static forRootAsync(
    options: Pick<ModuleMetadata, 'imports'> & Pick<FactoryProvider<CdiBullOptions>, 'useFactory' | 'inject'>,
  ): DynamicModule {
    return backEndModule(
      CdiBullModule,
      'CdiBullModule',
      options,
      (application, given) => new BullQueue(application, readOptions(given)),
    );
  }
}
