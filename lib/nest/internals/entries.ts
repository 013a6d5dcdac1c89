// The patches through which work enters an application: routes, middleware, messages, handlers and replies.
import { RequestMethod } from '@nestjs/common';
import {
  NestApplicationContext,
  NestContainer,
  type ApplicationConfig,
  type ModuleRef,
  type ModulesContainer,
} from '@nestjs/core';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import type { Observable } from 'rxjs';
import { andThen, type Eventually } from '../../helpers/promises.js';
import { onSubscribe } from '../../helpers/observables.js';
import { once, patch, replaceMethod } from './patch-list.js';
import type { Factory, HasContainer } from './views.js';

export type Handler = () => Promise<unknown>;

/** What one application does at each entry. A method that is given a function returns the one to use in its place. */
export interface Entries {
  /** An HTTP adapter has been created, and has no routes yet. */
  httpAdapter(adapter: object): void;
  /** A route, a middleware or an error handler is being registered. Any other argument comes back as it is. */
  httpCallback(argument: unknown, isRoute: boolean): unknown;
  messageHandler(pattern: unknown, handler: Factory): Factory;
  socketHandler(client: unknown, handler: Factory): Factory;
  socketClosed(work: () => unknown): unknown;
  /**
   * A handler of any application, on any transport, has passed its guards. Its interceptors wait for the result, and
   * a failure goes to its exception filters.
   */
  afterGuards(instance: object, method: object, interceptors: readonly object[]): Eventually<void>;
  /** Follows `afterGuards`. `run` is the handler and its pipes, and `args` are the transport's. */
  handler(run: Handler, args: readonly unknown[], method: object, interceptors: readonly object[]): Handler;
  /** Something is subscribing to what a microservice's client has returned. */
  reply(source: Observable<unknown>): Observable<unknown>;
  /** Nest has chosen what `REQUEST` gives. */
  request(request: unknown): void;
  /** Nest is about to read every field of every provider. */
  scan(work: () => unknown): unknown;
}

const entriesOf = new WeakMap<NestContainer, Entries>();
/** Those whose contexts are on. Nest does not say whose handler or client it is running. Weak, since an application may never be closed. */
const applications = new Set<WeakRef<Entries>>();
const patched = new WeakSet();

type Microservices = Record<'ClientProxy' | 'ClientKafka' | 'ClientGrpcProxy', { prototype: object }>;
let microservices: Promise<Microservices | undefined> | undefined;
const clientPatches: (() => void)[] = [];

export function watchEntries(moduleRef: ModuleRef, entries: Entries): void {
  const { container } = moduleRef as unknown as HasContainer;
  patchPrototypes();
  entriesOf.set(container, entries);
  patch(container.getModules(), 'ModulesContainer.forEach', (_, proceed) => entries.scan(proceed));
}

/** Has the application told of handlers and replies, until the result is called. */
export function watchWhileEnabled(entries: Entries): () => void {
  const reference = new WeakRef(entries);
  applications.add(reference);
  void patchClients();
  return () => {
    applications.delete(reference);
    if (applications.size === 0) for (const undo of clientPatches.splice(0)) undo();
  };
}

/** For a subclass of a transport's client too, however it was made. Wait for this before any client is used. */
export async function patchClients(): Promise<void> {
  const clients = await (microservices ??= loadMicroservices());
  if (!clients || clientPatches.length > 0) return;
  const { ClientProxy, ClientKafka, ClientGrpcProxy } = clients;
  const bindingReplies = (call: Factory): Factory =>
    function (this: unknown, ...args) {
      return onSubscribe(call.apply(this, args), bindReplies);
    };
  clientPatches.push(
    replaceMethod(ClientProxy.prototype, 'ClientProxy.send', bindingReplies),
    replaceMethod(ClientProxy.prototype, 'ClientProxy.emit', bindingReplies),
    replaceMethod(ClientKafka.prototype, 'ClientKafka.emitBatch', bindingReplies),
    patch(ClientGrpcProxy.prototype, 'ClientGrpcProxy.createServiceMethod', (_, proceed) =>
      bindingReplies(proceed() as Factory),
    ),
  );
}

/** The package is optional. If it cannot be loaded, the application has none of its clients. */
async function loadMicroservices(): Promise<Microservices | undefined> {
  try {
    return await import('@nestjs/microservices');
  } catch {
    return undefined;
  }
}

function bindReplies(source: Observable<unknown>): Observable<unknown> {
  return [...applications].reduce((bound, reference) => reference.deref()?.reply(bound) ?? bound, source);
}

/** The one that Nest itself holds. With the `instrument` option, an injected `ModulesContainer` may be a proxy of it. */
export function modulesOf(moduleRef: ModuleRef): ModulesContainer {
  return (moduleRef as unknown as HasContainer).container.getModules();
}

type NestApplication = HasContainer & {
  httpAdapter?: object;
  serverInstance?: object;
  config?: ApplicationConfig;
  applicationConfig?: ApplicationConfig;
};

const patchPrototypes = once(() => {
  const { prototype } = NestApplicationContext;
  patch(prototype, 'NestApplicationContext.selectContextModule', (app: NestApplication, proceed) => {
    const entries = entriesOf.get(app.container);
    const { httpAdapter, serverInstance, config = app.applicationConfig } = app;
    if (entries && isNew(httpAdapter)) patchHttpAdapter(httpAdapter, entries);
    if (entries && isNew(serverInstance)) patchMicroservice(serverInstance, entries);
    if (entries && isNew(config)) patchSocketAdapters(config, entries);
    return proceed();
  });
  // A Nest interceptor could not tell when an abandoned handler ends.
  replaceMethod(
    InterceptorsConsumer.prototype,
    'InterceptorsConsumer.intercept',
    (intercept) =>
      function (this: unknown, interceptors, args, instance, method, handler, type) {
        let run = handler as Handler;
        let ready: Promise<unknown> | undefined;
        for (const reference of applications) {
          const entries = reference.deref();
          if (!entries) {
            applications.delete(reference);
            continue;
          }
          const pending = entries.afterGuards(instance as object, method as object, interceptors as object[]);
          if (pending) ready = Promise.all([ready, pending]);
          run = entries.handler(run, args as unknown[], method as object, interceptors as object[]);
        }
        return ready
          ? ready.then(() => intercept.call(this, interceptors, args, instance, method, run, type))
          : intercept.call(this, interceptors, args, instance, method, run, type);
      },
  );
  patch(NestContainer.prototype, 'NestContainer.registerRequestProvider', (self: NestContainer, proceed, request) => {
    entriesOf.get(self)?.request(request);
    return proceed();
  });
});

function isNew(target: object | undefined): target is object {
  if (!target || patched.has(target)) return false;
  patched.add(target);
  return true;
}

function patchHttpAdapter(adapter: object, entries: Entries): void {
  entries.httpAdapter(adapter);
  const bindingCallbacks = (register: Factory, isRoute = false): Factory =>
    function (this: unknown, ...args) {
      return register.apply(
        this,
        args.map((argument) => entries.httpCallback(argument, isRoute)),
      );
    };
  const verbs = Object.keys(RequestMethod).map((verb) => verb.toLowerCase());
  for (const verb of verbs)
    if (verb in adapter) replaceMethod(adapter, 'HttpServer.get', (register) => bindingCallbacks(register, true), verb);
  replaceMethod(adapter, 'HttpServer.use', bindingCallbacks);
  // The interface makes these two optional.
  if ('setNotFoundHandler' in adapter) replaceMethod(adapter, 'HttpServer.setNotFoundHandler', bindingCallbacks);
  if ('setErrorHandler' in adapter) replaceMethod(adapter, 'HttpServer.setErrorHandler', bindingCallbacks);
  patch(adapter, 'HttpServer.createMiddlewareFactory', (_, proceed) => andThen(proceed() as Factory, bindingCallbacks));
}

function patchMicroservice(server: object, entries: Entries): void {
  patch(server, 'Server.addHandler', (_, proceed, pattern: unknown, handler: Factory, ...rest: unknown[]) =>
    proceed(pattern, entries.messageHandler(pattern, handler), ...rest),
  );
}

/** Nest's default adapter arrives the same way as one that the application chooses. */
function patchSocketAdapters(config: ApplicationConfig, entries: Entries): void {
  const bindHandlers = (
    _: unknown,
    proceed: Factory,
    client: unknown,
    handlers: { callback: Factory }[],
    ...rest: unknown[]
  ) => {
    const bound = handlers.map((handler) => ({
      ...handler,
      callback: entries.socketHandler(client, handler.callback),
    }));
    return proceed(client, bound, ...rest);
  };
  const bindDisconnect = (_: unknown, proceed: Factory, client: unknown, callback: Factory) =>
    proceed(client, (...args: unknown[]) => entries.socketClosed(() => callback(...args)));
  patch(config, 'ApplicationConfig.setIoAdapter', (_, proceed, adapter: object) => {
    if (!isNew(adapter)) return proceed();
    patch(adapter, 'WebSocketAdapter.bindMessageHandlers', bindHandlers);
    // The interface makes it optional.
    if ('bindClientDisconnect' in adapter) patch(adapter, 'WebSocketAdapter.bindClientDisconnect', bindDisconnect);
    return proceed();
  });
}
