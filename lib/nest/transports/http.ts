import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Contexts } from '../../contexts/contexts.js';
import { isPromise, type Eventually } from '../../helpers/promises.js';
import { disguise } from '../../interception/disguise.js';
import { HttpContext, type Emit } from './http-context.js';

type Callback = (...args: unknown[]) => unknown;
type HasContext = Record<symbol, HttpContext | undefined>;

// Apart from its caller, which would otherwise allocate a scope for every event.
const emitting = (emit: Emit, emitter: unknown, args: Parameters<Emit>) => () => emit.apply(emitter, args);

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
    this.emitInContext = function (...args) {
      const event = args[0];
      const context = (this as HasContext)[key] as HttpContext;
      const isResponse = this === context.response;
      const emit = isResponse ? context.emitOnResponse : context.emitOnRequest;
      try {
        const isHeard = (this as IncomingMessage).listenerCount(event) > 0;
        return isHeard ? contexts.enter(context, emitting(emit, this, args)) : emit.apply(this, args);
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
  bindArgument(argument: unknown, isRoute = false): unknown {
    if (Array.isArray(argument)) return argument.map((item) => this.bindArgument(item, isRoute));
    if (typeof argument !== 'function' || ('handle' in argument && 'set' in argument)) return argument;
    return this.bound.has(argument) ? argument : this.bind(argument as Callback, isRoute);
  }

  /** The callback, made to run in its request's context and to retain it. */
  private bind(callback: Callback, isRoute: boolean): Callback {
    const { contexts } = this;
    const callIn = (context: HttpContext, self: unknown, args: unknown[]): unknown => {
      if (!isRoute) this.bindNext(context, args);
      const result = callback.apply(self, args);
      return isPromise(result) ? context.retainUntil(result) : result;
    };
    const call = (self: unknown, args: unknown[]): unknown => {
      // An error handler gets the request second.
      const context = contexts.enabled ? (this.contextOf(args[0]) ?? this.contextOf(args[1])) : undefined;
      if (context) return contexts.enter(context, () => callIn(context, self, args));
      // The request may have arrived before a lazily loaded module turned contexts on.
      return contexts.enabled ? contexts.frames.detached(() => callback.apply(self, args)) : callback.apply(self, args);
    };
    const bound = function (this: unknown, ...args: unknown[]) {
      return call(this, args);
    };
    this.bound.add(bound);
    // Frameworks tell the kinds of callback apart by `length`, and read their properties and metadata.
    return disguise(bound, callback.name, callback);
  }

  /**
   * A limiter calls one request's `next()` from another's callback. What follows then gets the frame that the limiter
   * was called in, with any scope or transaction that an earlier middleware has opened.
   */
  private bindNext(context: HttpContext, args: unknown[]): void {
    const { contexts } = this;
    const next = args[args.length - 1] as Callback;
    if (typeof next !== 'function') return;
    const frame = contexts.frames.current;
    args[args.length - 1] = (...given: unknown[]) =>
      contexts.request?.isWithin(context) ? next(...given) : contexts.frames.switchTo(frame, () => next(...given));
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
