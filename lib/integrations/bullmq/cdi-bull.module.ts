import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata, type Provider } from '@nestjs/common';
import { DURABLE_EVENTS } from '../../deployment/durable-observers.js';
import type { Application } from '../../nest/application.js';
import { APPLICATION } from '../../nest/tokens.js';
import { BullQueue } from './bull-queue.js';
import { readOptions, type CdiBullOptions } from './options.js';

const BULL_OPTIONS = Symbol('nestjs-cdi:bull-options');

function connect(options: unknown, application: Application | undefined): object {
  if (!application || application.events.isLive || application.events.dispatcher.background.queue) {
    throw new Error('Import CdiBullModule once, beside CdiModule.forRoot(), in a module that is not loaded lazily.');
  }
  const queue = new BullQueue(application, readOptions(options));
  // Jobs wait until every onModuleInit has run.
  return { onApplicationBootstrap: () => queue.startWorking() };
}

function moduleWith(options: Provider, imports: ModuleMetadata['imports'] = []): DynamicModule {
  const inject = [BULL_OPTIONS, { token: APPLICATION, optional: true }];
  return {
    module: CdiBullModule,
    imports,
    providers: [options, { provide: DURABLE_EVENTS, useFactory: connect, inject }],
  };
}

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
    // A factory, since Nest may serialize a module's values to identify it, and the connection can be a live client.
    return moduleWith({ provide: BULL_OPTIONS, useFactory: () => options });
  }

  /** The same, with options from a factory that can inject providers. */
  static forRootAsync(
    options: Pick<ModuleMetadata, 'imports'> & Pick<FactoryProvider<CdiBullOptions>, 'useFactory' | 'inject'>,
  ): DynamicModule {
    return moduleWith(
      { provide: BULL_OPTIONS, useFactory: options.useFactory, inject: options.inject },
      options.imports,
    );
  }
}
