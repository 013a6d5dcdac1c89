import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata, type Provider } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import type { CdiFeatureOptions, CdiOptions } from '../deployment/options.js';
import { deploymentErrorOf } from '../deployment/problems/problem.js';
import { Transactions } from '../transactions/api.js';
import type { Application } from './application.js';
import { Attachment } from './attachment.js';
import { ApplicationBeanManager, BeanManager } from './bean-manager.js';
import { hooks } from './hooks.js';
import { installHooks } from './internals/patches.js';
import { APPLICATION, FEATURE, OPTIONS, OUTERMOST } from './tokens.js';
import { contextExports, contextProviders } from './transports/providers.js';

function fromApplication(
  provide: FactoryProvider['provide'],
  useFactory: (application: Application) => unknown,
): Provider {
  return { provide, useFactory, inject: [APPLICATION] };
}

/** The hook replaces this factory. An application must never run without its interceptors. */
function hookDidNotFire(): never {
  throw deploymentErrorOf([
    {
      code: 'hook-not-installed',
      summary: 'Nest began to build CdiModule before the application was deployed, so no interceptor would run.',
      fix: 'Install one copy of @nestjs/core, version 11 or 12 (see npm ls @nestjs/core). Import CdiModule.forRoot() at start-up, not lazily, and let forRootAsync() inject nothing that needs CDI.',
    },
  ]);
}

function requireRoot(application: Application | undefined): true {
  if (application) return true;
  throw deploymentErrorOf([
    {
      code: 'missing-root',
      summary: 'CdiModule.forFeature() is used without CdiModule.forRoot(), so it would have no effect.',
      fix: 'Import CdiModule.forRoot() in the root module, or in the testing module.',
    },
  ]);
}

@Module({
  providers: [
    fromApplication(OUTERMOST, (application) => ({
      onApplicationBootstrap: () => application.start(),
      onModuleDestroy: () => application.beginShutdown(),
    })),
  ],
})
class CdiLifecycleModule {}

@Module({})
class CdiFeatureModule {}

/** Numbers the calls of `forFeature()`, since Nest's `deep-hash` module ids would merge two that look alike. */
let features = 0;

/** Its start hooks run before those of any other module, and its stop hooks after them. */
const innermostHooks: Provider = {
  provide: Symbol('nestjs-cdi:innermost'),
  inject: [APPLICATION, ApplicationConfig],
  useFactory: (application: Application, config: ApplicationConfig) => ({
    onModuleInit() {
      if (application.nest instanceof Attachment) application.nest.checkGlobalEnhancers(config);
    },
    onApplicationShutdown: () => application.close(),
  }),
};

function rootModule(options: Provider, imports: ModuleMetadata['imports'] = []): DynamicModule {
  installHooks(hooks);
  return {
    module: CdiModule,
    global: true,
    imports: [CdiLifecycleModule, ...imports],
    providers: [
      options,
      { provide: APPLICATION, useFactory: hookDidNotFire },
      innermostHooks,
      fromApplication(BeanManager, (application) => new ApplicationBeanManager(application)),
      fromApplication(Transactions, (application) => application.transactions),
      ...contextProviders,
    ],
    exports: [APPLICATION, BeanManager, Transactions, ...contextExports],
  };
}

/** Gives effect to CDI annotations, as the application's beans.xml directs. */
@Module({})
export class CdiModule {
  /** Import this once, in the root module. It is global. */
  static forRoot(options: CdiOptions = {}): DynamicModule {
    return rootModule({ provide: OPTIONS, useValue: options });
  }

  /** What the factory injects is built before deployment, so it cannot use CDI features itself. */
  static forRootAsync(
    options: Pick<ModuleMetadata, 'imports'> & Pick<FactoryProvider<CdiOptions>, 'useFactory' | 'inject'>,
  ): DynamicModule {
    return rootModule({ provide: OPTIONS, useFactory: options.useFactory, inject: options.inject }, options.imports);
  }

  /** Gives the importing module its own descriptor, a package name, or classes to discover. */
  static forFeature(options: CdiFeatureOptions): DynamicModule {
    return {
      module: CdiFeatureModule,
      providers: [
        { provide: FEATURE, useValue: options },
        {
          provide: Symbol(`nestjs-cdi:has-root:${++features}`),
          useFactory: requireRoot,
          inject: [{ token: APPLICATION, optional: true }],
        },
      ],
    };
  }
}
