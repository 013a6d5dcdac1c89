import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Contexts } from '../../contexts/contexts.js';
import { isPromise, type Eventually } from '../../helpers/promises.js';
import { copyOwnMetadata } from '../../interception/disguise.js';
import { HttpContext, type Emit } from './http-context.js';

type Callback = (...args: unknown[]) => unknown;
type HasContext = Record<symbol, HttpContext | undefined>;

/**
 * Gives each HTTP request a context, and keeps it on the request too. `AsyncLocalStorage` alone follows a callback
 * only to where it is called from, which for a pooled connection is some other request.
 */
export class HttpRequests {
  private readonly key = Symbol('nestjs-cdi:context');
  private readonly pipelined = new WeakMap<object, Set<HttpContext>>();
  private readonly bound = new WeakSet();
  private readonly emitInContext: Emit;

  constructor(readonly contexts: Contexts) {
    const { key } = this;
    // One function for all requests, in place of listeners and closures for each.
    this.emitInContext = function (event, ...args) {
      const context = (this as HasContext)[key] as HttpContext;
      const isResponse = this === context.response;
      const emit = isResponse ? context.emitOnResponse : context.emitOnRequest;
      try {
        const isHeard = (this as IncomingMessage).listenerCount(event) > 0;
        return isHeard && !contexts.isIn(context)
          ? contexts.enter(context, () => emit.call(this, event, ...args))
          : emit.call(this, event, ...args);
      } finally {
        // The made-up responses of serverless adapters finish, but never close.
        if (isResponse && (event === 'close' || (event === 'finish' && !(context.incoming.socket instanceof Socket))))
          context.close();
      }
    };
  }

  /** Takes Node's request, or Fastify's. */
  contextOf(request: unknown): HttpContext | undefined {
    const given = request as (HasContext & { raw?: HasContext }) | null | undefined;
    return given?.[this.key] ?? given?.raw?.[this.key];
  }

  /** Calls `next` in the request's new context, with the error if an observer of its start has failed. */
  open(request: object, incoming: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): void {
    const { contexts, key } = this;
    if (!contexts.enabled || key in incoming) return next();
    const context = new HttpContext(contexts, request, incoming, response);
    contexts.openContexts.add(context);
    (incoming as unknown as HasContext)[key] = (response as unknown as HasContext)[key] = context;
    incoming.emit = response.emit = this.emitInContext;
    if (response.socket === null) this.closeWithConnection(context);
    contexts.enter(context, () => {
      if (contexts.stored.hasBeans) contexts.storedState?.watch();
      let begun: Eventually<void>;
      try {
        begun = contexts.begin(context);
      } catch (error) {
        return next(error);
      }
      if (begun) context.retainUntil(begun).then(() => next(), next);
      else next();
    });
    // An outer application may hand on a request whose client has gone already.
    if (response.closed) context.close();
  }

  /** Binds what is given to `use()` and its like: a callback or a list of them, but no path and no Express application. */
  bindArgument(argument: unknown): unknown {
    if (Array.isArray(argument)) return argument.map((item) => this.bindArgument(item));
    if (typeof argument !== 'function' || ('handle' in argument && 'set' in argument)) return argument;
    return this.bound.has(argument) ? argument : this.bind(argument as Callback);
  }

  /** The callback, made to run in its request's context and to hold it. Frameworks tell the kinds apart by `length`. */
  private bind(callback: Callback): Callback {
    const index = callback.length === 4 ? 1 : 0;
    const call = (self: unknown, args: unknown[]): unknown => {
      const context = this.contextOf(args[index]);
      if (!context) return callback.apply(self, args);
      const result = this.contexts.enter(context, () => callback.apply(self, args));
      return isPromise(result) ? context.retainUntil(result) : result;
    };
    // A proxy keeps the name and the properties, which Nest and Express both read.
    const bound = new Proxy(callback, { apply: (_, self, args) => call(self, args) });
    copyOwnMetadata(callback, bound);
    this.bound.add(bound);
    return bound;
  }

  /** Node never closes a response that was still queued behind another when the connection was lost. */
  private closeWithConnection(context: HttpContext): void {
    const socket = context.incoming.socket as unknown;
    if (!(socket instanceof Socket)) return;
    const queued = this.pipelined.get(socket) ?? new Set();
    if (!this.pipelined.has(socket)) {
      this.pipelined.set(socket, queued);
      socket.once('close', () => queued.forEach((waiting) => waiting.close()));
    }
    queued.add(context);
    context.response.once('close', () => queued.delete(context));
  }
}
