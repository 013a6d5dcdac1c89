// The patches through which work enters an application: routes, middleware, messages and handlers.
import { RequestMethod } from '@nestjs/common';
import { NestApplicationContext, type ApplicationConfig, type ModuleRef, type ModulesContainer } from '@nestjs/core';
import { NestContainer } from '@nestjs/core/injector/container.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { andThen } from '../../helpers/promises.js';
import { once, patch, replaceMethod } from './patch-list.js';
import type { Factory, HasContainer } from './views.js';

export type Handler = () => Promise<unknown>;

/** What one application does at each entry. A method that is given a function returns the one to use in its place. */
export interface Entries {
  /** An HTTP adapter has been created, and has no routes yet. */
  httpAdapter(adapter: object): void;
  /** A route, a middleware or an error handler is being registered. Any other argument comes back as it is. */
  httpCallback(argument: unknown): unknown;
  messageHandler(pattern: unknown, handler: Factory): Factory;
  socketHandler(client: unknown, handler: Factory): Factory;
  /** A handler of any application, on any transport, has passed its guards. `run` is the handler and its pipes. */
  handler(run: Handler): Handler;
  /** Nest has chosen what `REQUEST` gives. */
  request(request: unknown): void;
  /** Nest is about to read every field of every provider. */
  scan(work: () => unknown): unknown;
}

const entriesOf = new WeakMap<NestContainer, Entries>();
/** Nest does not say whose handler it is running. Weak, since an application may never be closed. */
const applications = new Set<WeakRef<Entries>>();
const patched = new WeakSet();

export function watchEntries(moduleRef: ModuleRef, entries: Entries): void {
  const { container } = moduleRef as unknown as HasContainer;
  patchPrototypes();
  entriesOf.set(container, entries);
  patch(container.getModules(), 'ModulesContainer.forEach', (_, proceed) => entries.scan(proceed));
}

/** Has `entries.handler` called until the result is. */
export function watchHandlers(entries: Entries): () => void {
  const reference = new WeakRef(entries);
  applications.add(reference);
  return () => applications.delete(reference);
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
        for (const reference of applications) {
          const entries = reference.deref();
          if (entries) run = entries.handler(run);
          else applications.delete(reference);
        }
        return intercept.call(this, interceptors, args, instance, method, run, type);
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
  const bindingCallbacks = (register: Factory): Factory =>
    function (this: unknown, ...args) {
      return register.apply(
        this,
        args.map((argument) => entries.httpCallback(argument)),
      );
    };
  const verbs = Object.keys(RequestMethod).map((verb) => verb.toLowerCase());
  for (const verb of verbs) if (verb in adapter) replaceMethod(adapter, 'HttpServer.get', bindingCallbacks, verb);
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
  patch(config, 'ApplicationConfig.setIoAdapter', (_, proceed, adapter: object) => {
    if (isNew(adapter)) patch(adapter, 'WebSocketAdapter.bindMessageHandlers', bindHandlers);
    return proceed();
  });
}
