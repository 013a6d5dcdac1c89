import type { ModuleRef } from '@nestjs/core';
import type { Contexts, RequestContext } from '../../contexts/contexts.js';
import { isSse } from '../handlers.js';
import { modulesOf, watchEntries, watchWhileEnabled, type Entries, type Handler } from '../internals/entries.js';
import { GraphQLOperations, schemasIn } from './graphql.js';
import { serveHttp, type HttpAdapter } from './http-adapters.js';
import { HttpContext } from './http-context.js';
import { HttpRequests } from './http.js';
import { messageHandler, shareRequest, socketHandler } from './messages.js';
import type { Preloader } from './preloader.js';

/** Gives a context to each request and message of one application, and returns the hooks of the provider that does so. */
export function serveTransports(contexts: Contexts, moduleRef: ModuleRef, preloader: Preloader): object {
  const http = new HttpRequests(contexts);
  const operations = new GraphQLOperations(http);
  const entries: Entries = {
    httpAdapter: (adapter) => serveHttp(adapter as HttpAdapter, http),
    httpCallback: (argument, isRoute) => http.bindArgument(argument, isRoute),
    messageHandler: (pattern, handler) => messageHandler(contexts, pattern, handler),
    socketHandler: (client, handler) => socketHandler(contexts, client, handler),
    socketClosed: (work) => contexts.frames.detached(work),
    afterGuards: (instance, method, interceptors) => preloader.afterGuards(instance, method, interceptors),
    handler: (run, args, method, interceptors) => retainingHandler(contexts, run, args, method, interceptors),
    // A client connects on first use, and its socket's callbacks would run in that first caller's frame for ever.
    reply: (source) => contexts.frames.bindObservable(source),
    request: (request) => shareRequest(contexts, request),
    scan: (work) => contexts.whileScanned(work),
  };
  watchEntries(moduleRef, entries);
  let stopWatching: (() => void) | undefined;
  contexts.whenEnabled(() => (stopWatching = watchWhileEnabled(entries)));
  return {
    // A GraphQL schema is built in `onModuleInit`.
    onApplicationBootstrap: () =>
      contexts.whenEnabled(() => schemasIn(modulesOf(moduleRef)).forEach((schema) => operations.serve(schema))),
    onApplicationShutdown: () => stopWatching?.(),
  };
}

/** A handler can outlast its caller's interest: after an abort, an unsubscription or an interceptor's timeout. */
function retainingHandler(
  contexts: Contexts,
  run: Handler,
  args: readonly unknown[],
  method: object,
  interceptors: readonly object[],
): Handler {
  const context = contexts.request;
  if (!context) return run;
  // A GraphQL resolver is only one of many in its request.
  const route = context instanceof HttpContext && args[0] === context.httpRequest ? context : undefined;
  // With nothing in between, the route waits for its handler, and retains the context for it.
  // An SSE route stops waiting when its client leaves.
  if (route && interceptors.length === 0 && !isSse(method) && !contexts.stored.hasBeans)
    return () => route.handledBy(run());
  const { frames } = contexts;
  const frame = frames.current;
  const start = () =>
    route ? route.handledBy(runRetaining(contexts, context, run)) : runRetaining(contexts, context, run);
  // An interceptor that queues its calls may continue one from another's callback.
  return () => (contexts.request?.isWithin(context) ? start() : frames.switchTo(frame, start));
}

function runRetaining(contexts: Contexts, context: RequestContext, run: Handler): Promise<unknown> {
  if (contexts.stored.hasBeans) contexts.storedState?.notice();
  if (!context.retain()) return run();
  return run().then(
    (result) => {
      try {
        context.stored?.verify();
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
}
