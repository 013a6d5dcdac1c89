import type { ModuleRef } from '@nestjs/core';
import type { Observable } from 'rxjs';
import type { Contexts, RequestContext } from '../../contexts/contexts.js';
import type { Eventually } from '../../helpers/promises.js';
import { isSse } from '../handlers.js';
import { modulesOf, watchEntries, watchWhileEnabled, type Entries, type Handler } from '../internals/entries.js';
import type { Factory } from '../internals/views.js';
import { GraphQLOperations, schemasIn } from './graphql.js';
import { serveHttp, type HttpAdapter } from './http-adapters.js';
import { HttpContext } from './http-context.js';
import { HttpRequests } from './http.js';
import { cameWith, Message, messageHandler, socketHandler } from './messages.js';
import type { Preloader } from './preloader.js';

/** The hooks of the provider that gives each request and message its context. */
export function serveTransports(contexts: Contexts, moduleRef: ModuleRef, preloader: Preloader): object {
  const transports = new Transports(contexts, preloader);
  const operations = new GraphQLOperations(transports.http);
  watchEntries(moduleRef, transports);
  let stopWatching: (() => void) | undefined;
  contexts.whenEnabled(() => (stopWatching = watchWhileEnabled(transports)));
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

  constructor(
    private readonly contexts: Contexts,
    private readonly preloader: Preloader,
  ) {
    this.http = new HttpRequests(contexts);
  }

  httpAdapter(adapter: object): void {
    serveHttp(adapter as HttpAdapter, this.http);
  }

  httpCallback(argument: unknown, isRoute: boolean): unknown {
    return this.http.bindArgument(argument, isRoute);
  }

  messageHandler(pattern: unknown, handler: Factory): Factory {
    return messageHandler(this.contexts, pattern, handler);
  }

  socketHandler(client: unknown, handler: Factory): Factory {
    return socketHandler(this.contexts, client, handler);
  }

  socketClosed(work: () => unknown): unknown {
    return this.contexts.frames.detached(work);
  }

  afterGuards(instance: object, method: object, interceptors: readonly object[]): Eventually<void> {
    return this.preloader.afterGuards(instance, method, interceptors);
  }

  /** A handler can outlast its caller's interest: after an abort, an unsubscription or an interceptor's timeout. */
  handler(run: Handler, args: readonly unknown[], method: object, interceptors: readonly object[]): Handler {
    const { contexts } = this;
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
    const start = () => (route ? route.handledBy(this.runRetaining(context, run)) : this.runRetaining(context, run));
    // An interceptor that queues its calls may continue one from another's callback.
    return () => (contexts.request?.isWithin(context) ? start() : frames.switchTo(frame, start));
  }

  private runRetaining(context: RequestContext, run: Handler): Promise<unknown> {
    if (this.contexts.stored.hasBeans) this.contexts.storedState?.notice();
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

  /** A client connects on first use, and its socket's callbacks would run in that first caller's frame for ever. */
  reply(source: Observable<unknown>): Observable<unknown> {
    return this.contexts.frames.bindObservable(source);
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
