import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata, type Provider } from '@nestjs/common';
import { ApplicationConfig, ModuleRef } from '@nestjs/core';
import { RequestContextActivator } from '../contexts/activation.js';
import { Conversation, CurrentConversation } from '../contexts/conversation.js';
import type { CdiFeatureOptions, CdiOptions } from '../deployment/options.js';
import { deploymentErrorOf } from '../deployment/problems/problem.js';
import { Transactions } from '../transactions/api.js';
import { Application } from './application.js';
import { Attachment } from './attachment.js';
import { ApplicationBeanManager, BeanManager } from './bean-manager.js';
import { hooks } from './hooks.js';
import { installHooks } from './internals/patches.js';
import { CDI_OVERRIDES } from './overrides.js';
import { joinInspectingProcess } from './preview.js';
import { APPLICATION, FEATURE, GIVEN_OPTIONS, HAS_ROOT, OPTIONS, OUTERMOST } from './tokens.js';
import { Preloader } from './transports/preloader.js';
import { serveTransports } from './transports/transports.js';

joinInspectingProcess();

function fromApplication<Others extends unknown[]>(
  provide: FactoryProvider['provide'],
  useFactory: (application: Application, ...others: Others) => unknown,
  ...others: FactoryProvider['provide'][]
): Provider {
  return { provide, useFactory, inject: [APPLICATION, ...others] };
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

/** Stops start-up unless some module imports `forRoot()`. A test's mocker would make up an object for the token. */
function requiringRoot(provide: symbol, used: string): Provider {
  const useFactory = (application: unknown): true => {
    if (application instanceof Application) return true;
    throw deploymentErrorOf([
      {
        code: 'missing-root',
        summary: `${used} is imported without CdiModule.forRoot(), so no annotation would have any effect.`,
        fix: 'Import CdiModule.forRoot() in the root module, or in the testing module.',
      },
    ]);
  };
  return { provide, useFactory, inject: [{ token: APPLICATION, optional: true }] };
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
const innermostHooks = fromApplication(
  Symbol('nestjs-cdi:innermost'),
  (application: Application, config: ApplicationConfig) => ({
    onModuleInit() {
      if (application.nest instanceof Attachment) application.nest.checkGlobalEnhancers(config);
    },
    // Like the requests that a closing server waits for, jobs may need what onApplicationShutdown() hooks close.
    beforeApplicationShutdown: () => application.contexts.drainJobs(),
    onApplicationShutdown: () => application.close(),
  }),
  ApplicationConfig,
);

function conversationOf({ contexts }: Application, options: CdiOptions | undefined): Conversation {
  const { stored } = contexts;
  stored.timeoutMs = options?.conversations?.timeoutMs ?? stored.timeoutMs;
  stored.maxPerSession = options?.conversations?.maxPerSession ?? stored.maxPerSession;
  return new CurrentConversation(contexts);
}

const transportsOf = (application: Application, moduleRef: ModuleRef, config: ApplicationConfig): object =>
  serveTransports(application.contexts, moduleRef, new Preloader(application, config));

let core: DynamicModule | undefined;

/** Every call of `forRoot()` imports the same object, which Nest makes one module however many calls there are. */
function rootModule(options: Provider, imports: ModuleMetadata['imports'] = []): DynamicModule {
  installHooks(hooks);
  return { module: CdiModule, imports: [(core ??= coreModule()), ...imports], providers: [options] };
}

function coreModule(): DynamicModule {
  return {
    module: CdiModule,
    global: true,
    imports: [CdiLifecycleModule],
    providers: [
      { provide: OPTIONS, useValue: {} },
      // Nest 11 would keep a value in place of a test's factory or class.
      { provide: CDI_OVERRIDES, useFactory: () => ({}) },
      { provide: APPLICATION, useFactory: hookDidNotFire },
      innermostHooks,
      fromApplication(BeanManager, (application) => new ApplicationBeanManager(application)),
      fromApplication(Transactions, (application) => application.transactions.database()),
      fromApplication(RequestContextActivator, ({ contexts }) => new RequestContextActivator(contexts)),
      fromApplication(Conversation, conversationOf, OPTIONS),
      fromApplication(Symbol('nestjs-cdi:transports'), transportsOf, ModuleRef, ApplicationConfig),
    ],
    exports: [APPLICATION, BeanManager, Transactions, Conversation],
  };
}

/**
 * Gives effect to the annotations of `nestjs-cdi`, as the application's beans.xml directs. Start-up checks the whole
 * application first, and throws one `DeploymentError` with every problem.
 *
 * @example
 * imports: [CdiModule.forRoot({ descriptor: new URL('./beans.xml', import.meta.url) })]
 */
@Module({ providers: [requiringRoot(HAS_ROOT, 'CdiModule')] })
export class CdiModule {
  /**
   * Import this in the root module. It is global. A library that needs CDI can import it too, with no options: such calls
   * merge with each other, and with the one call that has options.
   */
  static forRoot(options: CdiOptions = {}): DynamicModule {
    return rootModule({ provide: GIVEN_OPTIONS, useValue: options });
  }

  /**
   * `forRoot()` with options from a factory. What the factory injects is built before beans.xml is read, so it must
   * be plain Nest providers.
   *
   * @example
   * CdiModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ environment: config.get('STAGE') }),
   * })
   */
  static forRootAsync(
    options: Pick<ModuleMetadata, 'imports'> & Pick<FactoryProvider<CdiOptions>, 'useFactory' | 'inject'>,
  ): DynamicModule {
    return rootModule(
      { provide: GIVEN_OPTIONS, useFactory: options.useFactory, inject: options.inject },
      options.imports,
    );
  }

  /**
   * Gives the importing module its own descriptor, a package name, or classes to discover. If several modules import the
   * result of one call, they share one instance of each of its beans.
   */
  static forFeature(options: CdiFeatureOptions): DynamicModule {
    return {
      module: CdiFeatureModule,
      providers: [
        { provide: FEATURE, useValue: options },
        requiringRoot(Symbol(`nestjs-cdi:has-root:${++features}`), 'CdiModule.forFeature()'),
      ],
    };
  }
}
