import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { Contexts } from '../../contexts/contexts.js';
import { installTransportHooks, type TransportHooks } from '../internals/patches.js';
import { GraphQLOperations, schemasIn } from './graphql.js';
import { serveHttp, type HttpAdapter } from './http-adapters.js';
import { HttpContext } from './http-context.js';
import { HttpRequests } from './http.js';
import { cameWith, Message, serveMessages, serveSockets, type MessageServer } from './messages.js';

/** By an application's `ModulesContainer`, and by its HTTP adapter. */
const owners = new WeakMap<object, Transports>();

const hooks: TransportHooks = {
  serve: (modules, servers) => owners.get(modules)?.serve(servers),
  route: (adapter, callback) => owners.get(adapter)?.http.bind(callback) ?? callback,
  handler: (modules, run) => owners.get(modules)?.retainDuring(run) ?? run,
  request: (modules, request) => owners.get(modules)?.adopt(request),
};

/** Gives a context to each request and message of one application, on whichever servers it turns out to have. */
export class Transports {
  readonly http: HttpRequests;
  private readonly served = new WeakSet();

  constructor(
    private readonly contexts: Contexts,
    private readonly modules: ModulesContainer,
  ) {
    this.http = new HttpRequests(contexts);
    installTransportHooks(hooks);
    owners.set(modules, this);
    this.allowScans();
  }

  /** A GraphQL schema is built in `onModuleInit`. */
  serveGraphQL(): void {
    this.contexts.whenEnabled(() => {
      const operations = new GraphQLOperations(this.http);
      for (const schema of schemasIn(this.modules)) if (this.isNew(schema)) operations.serve(schema);
    });
  }

  serve({ httpAdapter, microservice, config }: Parameters<TransportHooks['serve']>[1]): void {
    if (httpAdapter && this.isNew(httpAdapter)) {
      owners.set(httpAdapter, this);
      serveHttp(httpAdapter as HttpAdapter, this.http);
    }
    if (microservice && this.isNew(microservice)) serveMessages(microservice as MessageServer, this.contexts);
    if (config && this.isNew(config)) this.watchSocketAdapter(config);
  }

  /** A handler can outlast its caller's interest: after an abort, an unsubscription or an interceptor's timeout. */
  retainDuring(run: () => Promise<unknown>): () => Promise<unknown> {
    const context = this.contexts.request;
    if (!context) return run;
    return () => {
      if (this.contexts.stored.hasBeans) this.contexts.storedState?.notice();
      if (!context.retain()) return run();
      return run().then(
        (result) => {
          try {
            context.stored?.verify();
            // A GraphQL resolver, whose request is another object, is only one of many.
            if (context instanceof HttpContext && context.request === context.httpRequest) context.markHandled();
            return result;
          } finally {
            void context.release();
          }
        },
        (error: unknown) => {
          void context.release();
          throw error;
        },
      );
    };
  }

  /** Where Nest makes a request object of its own for a message, scoped beans get that one too. */
  adopt(request: unknown): void {
    const context = this.contexts.request;
    if (context?.request instanceof Message && cameWith(request, context.request.context)) context.request = request;
  }

  /** Wherever @nestjs/microservices is installed, Nest lists each provider's fields to find those with `@Client()`. */
  private allowScans(): void {
    const { contexts, modules } = this;
    const forEach = modules.forEach.bind(modules);
    const scan: typeof forEach = (...args) => {
      const before = contexts.isBeingScanned;
      contexts.isBeingScanned = true;
      try {
        forEach(...args);
      } finally {
        contexts.isBeingScanned = before;
      }
    };
    Object.defineProperty(modules, 'forEach', { value: scan, configurable: true });
  }

  /** Nest's default adapter arrives the same way as one that the application chooses. */
  private watchSocketAdapter(config: ApplicationConfig): void {
    const setIoAdapter = config.setIoAdapter.bind(config);
    config.setIoAdapter = (adapter) => {
      if (this.isNew(adapter)) serveSockets(adapter, this.contexts);
      setIoAdapter(adapter);
    };
  }

  private isNew(server: object): boolean {
    if (this.served.has(server)) return false;
    this.served.add(server);
    return true;
  }
}
