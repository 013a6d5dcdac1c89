import type { InjectionToken, Provider } from '@nestjs/common';
import { ApplicationConfig, ModuleRef } from '@nestjs/core';
import { RequestContextActivator } from '../../contexts/activation.js';
import { Conversation, CurrentConversation } from '../../contexts/conversation.js';
import type { CdiOptions } from '../../deployment/options.js';
import type { Application } from '../application.js';
import { APPLICATION, OPTIONS } from '../tokens.js';
import { Preloader } from './preloader.js';
import { serveTransports } from './transports.js';

/** What `CdiModule` provides so that requests and messages get their contexts. */
export const contextProviders: Provider[] = [
  {
    provide: RequestContextActivator,
    useFactory: ({ contexts }: Application) => new RequestContextActivator(contexts),
    inject: [APPLICATION],
  },
  {
    provide: Conversation,
    useFactory: ({ contexts }: Application, options: CdiOptions | undefined) => {
      const { stored } = contexts;
      stored.timeoutMs = options?.conversations?.timeoutMs ?? stored.timeoutMs;
      stored.maxPerSession = options?.conversations?.maxPerSession ?? stored.maxPerSession;
      return new CurrentConversation(contexts);
    },
    inject: [APPLICATION, OPTIONS],
  },
  {
    provide: Symbol('nestjs-cdi:transports'),
    useFactory: (application: Application, moduleRef: ModuleRef, config: ApplicationConfig) =>
      serveTransports(application.contexts, moduleRef, new Preloader(application, config)),
    inject: [APPLICATION, ModuleRef, ApplicationConfig],
  },
];

export const contextExports: InjectionToken[] = [Conversation];
