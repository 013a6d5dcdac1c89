import type { InjectionToken, Provider } from '@nestjs/common';
import { RequestContextActivator } from '../../contexts/request-context-activator.js';
import type { Application } from '../../runtime/application.js';
import { APPLICATION } from '../tokens.js';

/** What `CdiModule` provides so that requests and messages get their contexts. */
export const contextProviders: Provider[] = [
  {
    provide: RequestContextActivator,
    useFactory: ({ contexts }: Application) => new RequestContextActivator(contexts),
    inject: [APPLICATION],
  },
];

export const contextExports: InjectionToken[] = [];
