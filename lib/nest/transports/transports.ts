import type { ModuleRef } from '@nestjs/core';
import type { Contexts } from '../../contexts/contexts.js';
import { modulesOf, watchEntries, watchHandlers, type Entries, type Handler } from '../internals/entries.js';
import type { Factory } from '../internals/views.js';
import { GraphQLOperations, schemasIn } from './graphql.js';
import { serveHttp, type HttpAdapter } from './http-adapters.js';
import { HttpContext } from './http-context.js';
import { HttpRequests } from './http.js';
import { cameWith, Message, messageHandler, socketHandler } from './messages.js';

/** The hooks of the provider that gives each request and message its context. */
export function serveTransports(contexts: Contexts, moduleRef: ModuleRef): object {
  const transports = new Transports(contexts);
  const operations = new GraphQLOperations(transports.http);
  watchEntries(moduleRef, transports);
  let stopWatching: (() => void) | undefined;
  contexts.whenEnabled(() => (stopWatching = watchHandlers(transports)));
  return {
    // A GraphQL schema is built in `onModuleInit`.
    onApplicationBootstrap: () =>
      contexts.whenEnabled(() => schemasIn(modulesOf(moduleRef)).forEach((schema) => operations.serve(schema))),
    onApplicationShutdown: () => stopWatching?.(),
  };
}

/** Gives a context to each request and message of one application, on whichever servers it turns out to have. */
class Transports implements Entries {
  readonly http: HttpRequests;

  constructor(private readonly contexts: Contexts) {
    this.http = new HttpRequests(contexts);
  }

  httpAdapter(adapter: object): void {
    serveHttp(adapter as HttpAdapter, this.http);
  }

  httpCallback(argument: unknown): unknown {
    return this.http.bindArgument(argument);
  }

  messageHandler(pattern: unknown, handler: Factory): Factory {
    return messageHandler(this.contexts, pattern, handler);
  }

  socketHandler(client: unknown, handler: Factory): Factory {
    return socketHandler(this.contexts, client, handler);
  }

  /** A handler can outlast its caller's interest: after an abort, an unsubscription or an interceptor's timeout. */
  handler(run: Handler): Handler {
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
  request(request: unknown): void {
    const context = this.contexts.request;
    if (context?.request instanceof Message && cameWith(request, context.request.context)) context.request = request;
  }

  scan(work: () => unknown): unknown {
    const { contexts } = this;
    const before = contexts.isBeingScanned;
    contexts.isBeingScanned = true;
    try {
      return work();
    } finally {
      contexts.isBeingScanned = before;
    }
  }
}
