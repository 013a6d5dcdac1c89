import {
  MiddlewareBuilder,
  ModuleRef,
  NestApplicationContext,
  type ApplicationConfig,
  type ContextId,
} from '@nestjs/core';
import { AbstractInstanceResolver } from '@nestjs/core/injector/abstract-instance-resolver.js';
import { NestContainer } from '@nestjs/core/injector/container.js';
import { Injector } from '@nestjs/core/injector/injector.js';
import { InstanceLoader } from '@nestjs/core/injector/instance-loader.js';
import type { InstanceWrapper } from '@nestjs/core/injector/instance-wrapper.js';
import type { Module } from '@nestjs/core/injector/module.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { RouterProxy } from '@nestjs/core/router/router-proxy.js';
import { DependenciesScanner } from '@nestjs/core/scanner.js';
import type { Class, Token } from '../../annotations/bean-type.js';
import { CreationPass } from './creation-pass.js';
import { notesOf, type Override } from './scan-notes.js';
import { withoutStandIn } from './stand-in.js';
import {
  moduleById,
  NestModule,
  NestProvider,
  noteOverride,
  type Collection,
  type Factory,
  type HasContainer,
} from './views.js';

const appliedMiddleware = new WeakSet<object>();

/** Puts `around` in the place of a method. `proceed()` with no arguments passes on the original ones. */
function patch<Self, Args extends unknown[]>(
  type: { prototype: object; name: string },
  name: string,
  around: (self: Self, proceed: Factory, ...args: Args) => unknown,
): void {
  const prototype = type.prototype as Record<string, Factory | undefined>;
  const original = prototype[name];
  if (!original)
    throw new Error(
      `nestjs-cdi does not support this version of Nest, which has no ${type.name}.${name}(). Install a version in its peer range.`,
    );
  prototype[name] = function (this: Self, ...args: unknown[]) {
    return around(this, (...changed) => original.apply(this, changed.length > 0 ? changed : args), ...(args as Args));
  };
}

/** Patches are shared by all the applications of a process, so only the first successful call counts. */
function once<Argument>(install: (argument: Argument) => void): (argument: Argument) => void {
  let isInstalled = false;
  return (argument) => {
    if (!isInstalled) install(argument);
    isInstalled = true;
  };
}

export interface Hooks {
  create(pass: CreationPass, proceed: () => Promise<void>): Promise<void>;
  /** `app.get()` and `ModuleRef.get()`. `from` is given for a strict lookup. */
  get(container: NestContainer, token: Token, from: NestModule | undefined, proceed: () => unknown): unknown;
  resolve(
    container: NestContainer,
    token: Token,
    from: NestModule | undefined,
    contextId: ContextId,
    proceed: () => Promise<unknown>,
  ): Promise<unknown>;
  isDeployed(module: NestModule): boolean;
  loadMiddleware(provider: NestProvider, proceed: () => Promise<void>): Promise<void>;
  /** `ModuleRef.create()`. Returns the class for Nest to instantiate. */
  classToCreate(module: NestModule, type: Class): Class;
}

/** Nest has no public hook at any of these moments. An application without `CdiModule` passes straight through. */
export const installHooks = once((hooks: Hooks) => {
  type FindOptions = { moduleId?: string; strict?: boolean; each?: boolean } | undefined;

  patch(InstanceLoader, 'createInstancesOfDependencies', (self: InstanceLoader, proceed, only?: Map<string, Module>) =>
    hooks.create(new CreationPass(self, only), proceed as () => Promise<void>),
  );
  patch(NestContainer, 'replace', (container: NestContainer, proceed, token: Token, override: Override) => {
    notesOf(container).addOverride(token, override);
    if (override.isProvider) for (const module of container.getModules().values()) noteOverride(module, token);
    return proceed();
  });
  patch(
    DependenciesScanner,
    'insertInjectable',
    (self: HasContainer, proceed, object: unknown, _: string, host: Class) => {
      if (typeof object === 'object') notesOf(self.container).enhancerObjects.push({ object, host });
      return proceed();
    },
  );
  // Nest 11 scans a module again for a second lazy load that shares it, which would replace the wired providers.
  for (const name of ['reflectProviders', 'reflectControllers']) {
    patch(DependenciesScanner, name, ({ container }: HasContainer, proceed, _: Class, key: string) => {
      const module = container.getModules().get(key);
      return module && hooks.isDeployed(NestModule.of(module)) ? undefined : proceed();
    });
  }
  patch(
    AbstractInstanceResolver,
    'find',
    ({ container }: HasContainer, proceed, token: Token, options: FindOptions) => {
      if (options?.each) return proceed();
      const id = options?.moduleId;
      return hooks.get(container, token, id === undefined ? undefined : moduleById(container, id), proceed);
    },
  );
  patch(AbstractInstanceResolver, 'resolvePerContext', (self: HasContainer, proceed, ...args: unknown[]) => {
    const [given, module, contextId, options] = args as [Token, Module, ContextId, FindOptions];
    const token = withoutStandIn(given);
    const askNest = () => proceed(token, module, contextId, options) as Promise<unknown>;
    if (options?.each) return askNest();
    const from = options?.strict ? NestModule.of(module) : undefined;
    return hooks.resolve(self.container, token, from, contextId, askNest);
  });
  patch(MiddlewareBuilder, 'apply', (_: MiddlewareBuilder, proceed, ...applied: unknown[]) => {
    for (const middleware of applied.flat()) if (typeof middleware === 'function') appliedMiddleware.add(middleware);
    return proceed();
  });
  patch(Injector, 'loadMiddleware', (_: Injector, proceed, ...args: [InstanceWrapper, Collection, Module]) => {
    const [wrapper, collection, module] = args;
    if (wrapper.instance !== undefined) return proceed();
    const type = wrapper.token as Class;
    const parent = Object.getPrototypeOf(type) as Class;
    const gated = appliedMiddleware.has(parent) && !appliedMiddleware.has(type) ? parent : undefined;
    const provider = new NestProvider(NestModule.of(module), collection, type, 'enhancer', gated);
    return hooks.loadMiddleware(provider, proceed as () => Promise<void>);
  });
  patch(ModuleRef, 'instantiateClass', (_: ModuleRef, proceed, type: Class, module: Module, contextId?: ContextId) =>
    proceed(hooks.classToCreate(NestModule.of(module), type), module, contextId),
  );
});

/** `modules` is the application's `ModulesContainer`. */
export interface TransportHooks {
  /** An HTTP application or a microservice is being constructed. */
  serve(modules: object, servers: { httpAdapter?: object; microservice?: object; config?: ApplicationConfig }): void;
  /** Returns what to register in place of Nest's callback for a route, a middleware or the error layer. */
  route(httpAdapter: object, callback: Factory): Factory;
  /** Returns what to run in place of a handler and its pipes, on any transport. */
  handler(modules: object, run: () => Promise<unknown>): () => Promise<unknown>;
  /** Nest has chosen what `REQUEST` gives. */
  request(modules: object, request: unknown): void;
}

/** A Nest interceptor would miss guards and filters, and could not tell when an abandoned handler ends. */
export const installTransportHooks = once((hooks: TransportHooks) => {
  type Served = HasContainer & {
    httpAdapter?: object;
    serverInstance?: object;
    config?: ApplicationConfig;
    applicationConfig?: ApplicationConfig;
  };
  const owners = new WeakMap<object, object>();

  patch(NestApplicationContext, 'selectContextModule', (app: Served, proceed) => {
    const { httpAdapter, serverInstance: microservice } = app;
    hooks.serve(app.container.getModules(), { httpAdapter, microservice, config: app.config ?? app.applicationConfig });
    return proceed();
  });
  for (const name of ['createProxy', 'createExceptionLayerProxy']) {
    patch(RouterProxy, name, (_: RouterProxy, proceed, _target: Factory, filters?: { applicationRef?: object }) =>
      filters?.applicationRef ? hooks.route(filters.applicationRef, proceed() as Factory) : proceed(),
    );
  }
  patch(InterceptorsContextCreator, 'create', ({ container }: HasContainer, proceed) => {
    const interceptors = proceed() as object;
    owners.set(interceptors, container.getModules());
    return interceptors;
  });
  patch(InterceptorsConsumer, 'intercept', (_: InterceptorsConsumer, proceed, ...args: unknown[]) => {
    const modules = owners.get(args[0] as object);
    if (!modules) return proceed();
    args[4] = hooks.handler(modules, args[4] as () => Promise<unknown>);
    return proceed(...args);
  });
  patch(NestContainer, 'registerRequestProvider', (container: NestContainer, proceed, request: unknown) => {
    hooks.request(container.getModules(), request);
    return proceed();
  });
});
