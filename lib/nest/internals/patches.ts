import { LazyModuleLoader, MiddlewareBuilder, ModuleRef, NestContainer, type ContextId } from '@nestjs/core';
import { Injector } from '@nestjs/core/injector/injector.js';
import { InstanceLoader } from '@nestjs/core/injector/instance-loader.js';
import type { InstanceWrapper } from '@nestjs/core/injector/instance-wrapper.js';
import type { Module } from '@nestjs/core/injector/module.js';
import { DependenciesScanner } from '@nestjs/core/scanner.js';
import type { Class, Token } from '../../annotations/bean-type.js';
import { CreationPass } from './creation-pass.js';
import { watchInstrument } from './instrument.js';
import { once, patch } from './patch-list.js';
import { notesOf, type Override } from './scan-notes.js';
import { withoutStandIn } from './stand-in.js';
import { moduleById, NestModule, NestProvider, noteOverride, type Collection, type HasContainer } from './views.js';

const appliedMiddleware = new WeakSet<object>();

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
  /** Settles when the lazy load that is building the module does. Undefined if none is. */
  whenLoaded(module: NestModule): Promise<void> | undefined;
  loadMiddleware(provider: NestProvider, proceed: () => Promise<void>): Promise<void>;
  /** `ModuleRef.create()`. Returns the class for Nest to instantiate. */
  classToCreate(module: NestModule, type: Class): Class;
}

/** Nest has no public hook at any of these moments. An application without `CdiModule` passes straight through. */
export const installHooks = once((hooks: Hooks) => {
  type FindOptions = { moduleId?: string; strict?: boolean; each?: boolean } | undefined;
  /** `AbstractInstanceResolver`, from which applications inherit too. */
  const instanceResolver = Object.getPrototypeOf(ModuleRef.prototype) as object;

  patch(
    InstanceLoader.prototype,
    'InstanceLoader.createInstancesOfDependencies',
    (self: InstanceLoader, proceed, only?: Map<string, Module>) =>
      hooks.create(new CreationPass(self, only), proceed as () => Promise<void>),
  );
  patch(
    NestContainer.prototype,
    'NestContainer.replace',
    (container: NestContainer, proceed, token: Token, override: Override) => {
      notesOf(container).addOverride(token, override);
      if (override.isProvider) for (const module of container.getModules().values()) noteOverride(module, token);
      return proceed();
    },
  );
  patch(
    DependenciesScanner.prototype,
    'DependenciesScanner.insertInjectable',
    (self: HasContainer, proceed, object: unknown, _: string, host: Class) => {
      if (typeof object === 'object') notesOf(self.container).enhancerObjects.push({ object, host });
      return proceed();
    },
  );
  // Nest 11 scans a module again for a second lazy load that shares it, which would replace the wired providers.
  for (const name of ['DependenciesScanner.reflectProviders', 'DependenciesScanner.reflectControllers'] as const) {
    patch(DependenciesScanner.prototype, name, ({ container }: HasContainer, proceed, _: Class, key: string) => {
      watchInstrument(container);
      const module = container.getModules().get(key);
      return module && hooks.isDeployed(NestModule.of(module)) ? undefined : proceed();
    });
  }
  patch(
    instanceResolver,
    'AbstractInstanceResolver.find',
    ({ container }: HasContainer, proceed, token: Token, options: FindOptions) => {
      if (options?.each) return proceed();
      const id = options?.moduleId;
      return hooks.get(container, token, id === undefined ? undefined : moduleById(container, id), proceed);
    },
  );
  patch(
    instanceResolver,
    'AbstractInstanceResolver.resolvePerContext',
    (self: HasContainer, proceed, ...args: unknown[]) => {
      const [given, module, contextId, options] = args as [Token, Module, ContextId, FindOptions];
      const token = withoutStandIn(given);
      const askNest = () => proceed(token, module, contextId, options) as Promise<unknown>;
      if (options?.each) return askNest();
      const from = options?.strict ? NestModule.of(module) : undefined;
      return hooks.resolve(self.container, token, from, contextId, askNest);
    },
  );
  patch(
    MiddlewareBuilder.prototype,
    'MiddlewareBuilder.apply',
    (_: MiddlewareBuilder, proceed, ...applied: unknown[]) => {
      for (const middleware of applied.flat()) if (typeof middleware === 'function') appliedMiddleware.add(middleware);
      return proceed();
    },
  );
  patch(
    Injector.prototype,
    'Injector.loadMiddleware',
    (_: Injector, proceed, ...args: [InstanceWrapper, Collection, Module]) => {
      const [wrapper, collection, module] = args;
      if (wrapper.instance !== undefined) return proceed();
      const type = wrapper.token as Class;
      const parent = Object.getPrototypeOf(type) as Class;
      const gated = appliedMiddleware.has(parent) && !appliedMiddleware.has(type) ? parent : undefined;
      const provider = new NestProvider(NestModule.of(module), collection, type, 'enhancer', gated);
      return hooks.loadMiddleware(provider, proceed as () => Promise<void>);
    },
  );
  // `load()` is asynchronous and returns this method's result, so that may be a promise.
  patch(
    LazyModuleLoader.prototype,
    'LazyModuleLoader.getTargetModuleRef',
    (_: LazyModuleLoader, proceed, module: Module) =>
      hooks.whenLoaded(NestModule.of(module))?.then(() => proceed()) ?? proceed(),
  );
  patch(
    ModuleRef.prototype,
    'ModuleRef.instantiateClass',
    (_: ModuleRef, proceed, type: Class, module: Module, contextId?: ContextId) =>
      proceed(hooks.classToCreate(NestModule.of(module), type), module, contextId),
  );
});
