// The only file that touches the internals of @nestjs/core. docs/compatibility.md lists what it relies on.
import { Scope, type DynamicModule } from '@nestjs/common';
import {
  ContextIdFactory,
  INQUIRER,
  MetadataScanner,
  MiddlewareBuilder,
  ModuleRef,
  NestApplicationContext,
  type ApplicationConfig,
  type ContextId,
  type ModulesContainer,
} from '@nestjs/core';
import { DiscoverableMetaHostCollection } from '@nestjs/core/discovery/discoverable-meta-host-collection.js';
import { AbstractInstanceResolver } from '@nestjs/core/injector/abstract-instance-resolver.js';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import { NestContainer } from '@nestjs/core/injector/container.js';
import { Injector } from '@nestjs/core/injector/injector.js';
import { InstanceLoader } from '@nestjs/core/injector/instance-loader.js';
import type { InstanceWrapper } from '@nestjs/core/injector/instance-wrapper.js';
import type { Module } from '@nestjs/core/injector/module.js';
import type { GraphInspector } from '@nestjs/core/inspector/graph-inspector.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { RouterProxy } from '@nestjs/core/router/router-proxy.js';
import { DependenciesScanner } from '@nestjs/core/scanner.js';
import type { Class, Token } from '../../annotations/bean-type.js';
import type { DependencySpec, ProviderRole } from '../../deployment/input.js';
import { compact } from '../../helpers/collections.js';
import { behindGate } from './excluded-middleware.js';
import { addFallback, once, patch, type Factory } from './patch.js';
import { dependencyOf, RegisteredProvider, roleOf } from './provider-spec.js';
import { notesOf, type Override } from './scan-notes.js';
import { withoutStandIn } from './stand-in.js';

export type { Factory };
/** Identifies an application. */
export type Container = NestContainer;
type Collection = Map<unknown, InstanceWrapper>;
type Owned = { container: NestContainer };

const views = new WeakMap<Module, NestModule>();
const modulesById = new WeakMap<NestContainer, Map<string, Module>>();
const appliedMiddleware = new WeakSet<object>();
const reader = new Injector();

/** Read through Nest's own injector, whose rules of inheritance differ between versions. */
export function dependenciesOfClass(type: Class): readonly DependencySpec[] {
  const optional = reader.reflectOptionalParams(type);
  const found = reader
    .reflectConstructorParams(type)
    .map((param, index) => dependencyOf(index, param, optional.includes(index)));
  for (const { key, name, isOptional } of reader.reflectProperties(type as never))
    found.push(dependencyOf(key, name, isOptional === true));
  return compact(found);
}

/** One provider, controller or enhancer, and the means to change it. */
export class NestProvider extends RegisteredProvider {
  /** `gated` is the user's class, where Nest has registered its own subclass of a middleware to exclude routes. */
  constructor(
    readonly module: NestModule,
    private readonly collection: Collection,
    token: Token,
    role: ProviderRole,
    private readonly gated?: Class,
  ) {
    const wrapper = collection.get(token) as InstanceWrapper;
    const { metatype, inject, isAlias, scope } = wrapper;
    const held = wrapper.getInstanceByContextId(STATIC_CONTEXT);
    const override = notesOf(module.container).overrideOf(collection, token);
    const state = { value: held.instance as unknown, isBuilt: module.builtEarly && held.isResolved === true, override };
    super(
      { token, role, maker: gated ?? metatype, inject: inject ?? undefined, isAlias, scope, ...state },
      dependenciesOfClass,
    );
  }

  /** Looked up each time, since early versions of Nest 11 replace a wrapper when they give it a prototype. */
  get wrapper(): InstanceWrapper {
    return this.collection.get(this.token) as InstanceWrapper;
  }

  get isPresent(): boolean {
    return this.collection.has(this.token);
  }

  get isDurable(): boolean {
    return this.wrapper.isDependencyTreeDurable();
  }

  /** Nest builds it once, at start-up. */
  get isStatic(): boolean {
    return !this.wrapper.isTransient && this.wrapper.isDependencyTreeStatic();
  }

  /** What explorers find in place of an instance, where there is no single one. */
  get placeholder(): object | undefined {
    return this.isStatic ? undefined : ((this.wrapper.instance ?? undefined) as object | undefined);
  }

  peek(contextId: ContextId = STATIC_CONTEXT): { value: unknown } | undefined {
    const { wrapper } = this;
    const hostId = contextId.getParent?.({ token: this.token, isTreeDurable: this.isDurable }) ?? contextId;
    const held = wrapper.getInstanceByContextId(hostId);
    return held.isResolved ? { value: held.instance } : undefined;
  }

  async load(contextId?: ContextId, injector = this.module.injector): Promise<{ value: unknown }> {
    const { wrapper, collection } = this;
    const host = this.module.module;
    if (contextId)
      return {
        value: await injector.loadPerContext(wrapper.instance ?? {}, host, collection as never, contextId, wrapper),
      };
    await injector.loadInstance(wrapper, collection as never, host);
    return { value: wrapper.instance };
  }

  remove(): void {
    const { container, module } = this.module;
    (DiscoverableMetaHostCollection as Partial<typeof DiscoverableMetaHostCollection>).removeInstanceWrappers?.(
      container.getModules(),
      [this.wrapper],
    );
    (module as unknown as { _entryProviderKeys?: Set<unknown> })._entryProviderKeys?.delete(this.token);
    this.collection.delete(this.token);
  }

  setValue(value: unknown): void {
    this.wrapper.mergeWith({ provide: this.token, useValue: value });
  }

  /** Has Nest call `factory` in place of the recipe. The result puts the recipe back, for tools that read it. */
  substitute(factory: Factory, inject: readonly unknown[] | undefined = this.wrapper.inject ?? undefined): () => void {
    const { wrapper } = this;
    const { metatype, inject: formerInject } = wrapper;
    if (!formerInject) {
      // Nest reads routes from this placeholder, and passes it as INQUIRER.
      const isMiddleware = wrapper.instance === undefined;
      const placeholder: unknown =
        this.form === 'class' ? Object.create((metatype as Class).prototype as object) : null;
      if (!isMiddleware) wrapper.setInstanceByContextId(STATIC_CONTEXT, { instance: placeholder, isResolved: false });
    }
    const replacement = this.gated ? behindGate(metatype as Class, factory) : factory;
    // Nest passes over factories when it looks for gateways and @Client() fields.
    if (this.form === 'class') Object.defineProperty(wrapper, 'isNotMetatype', { value: false, configurable: true });
    Object.assign(wrapper, { metatype: replacement, inject, async: false });
    return () => Object.assign(this.wrapper, { metatype, inject: formerInject });
  }

  makeTransient(): void {
    const wrapper = this.wrapper as unknown as { scope: Scope; transientMap?: Map<string, unknown> };
    wrapper.scope = Scope.TRANSIENT;
    wrapper.transientMap ??= new Map();
  }
}

/** One module of a Nest container. */
export class NestModule {
  /** Set on every module once `forRootAsync` has had providers built. */
  builtEarly = false;
  injector = reader;
  private readonly links = new Map<unknown, NestProvider>();

  private constructor(
    readonly container: NestContainer,
    readonly module: Module,
  ) {}

  static of(module: Module): NestModule {
    const view = views.get(module) ?? new NestModule((module as unknown as Owned).container, module);
    views.set(module, view);
    return view;
  }

  get type(): Class {
    return this.module.metatype;
  }

  get isNestCore(): boolean {
    return this.module === this.container.getInternalCoreModuleRef();
  }

  get imports(): NestModule[] {
    return [...this.module.imports].filter(Boolean).map((imported) => NestModule.of(imported));
  }

  get exports(): ReadonlySet<unknown> {
    return this.module.exports;
  }

  provides(token: Token): boolean {
    return this.module.providers.has(token);
  }

  /** Whether it lists a dynamic module with that provider. `imports` cannot tell, as it has every global module. */
  declaresImportOf(token: Token): boolean {
    const listed = [
      Reflect.getMetadata('imports', this.type),
      this.container.getDynamicMetadataByToken(this.module.token, 'imports'),
    ] as (Partial<DynamicModule>[] | undefined)[];
    return listed
      .flat()
      .some((imported) => imported?.providers?.some((provider) => 'provide' in provider && provider.provide === token));
  }

  /** The value of a `useValue` provider. */
  providedValue(token: Token): unknown {
    return this.module.providers.get(token)?.instance;
  }

  providerOf(token: Token): NestProvider {
    return new NestProvider(this, this.module.providers, token, 'provider');
  }

  providers(): NestProvider[] {
    const { providers, controllers, injectables } = this.module;
    const all: NestProvider[] = [];
    for (const [token, { subtype }] of providers)
      all.push(new NestProvider(this, providers, token as Token, roleOf(token, this, subtype !== undefined)));
    for (const token of controllers.keys()) all.push(new NestProvider(this, controllers, token as Token, 'controller'));
    for (const token of injectables.keys()) all.push(new NestProvider(this, injectables, token as Token, 'enhancer'));
    return all;
  }

  /** Start hooks run from the highest rank to the lowest, and stop hooks the other way. */
  setHookRank(rank: number): void {
    this.module.distance = rank;
  }

  addFactory(token: symbol): NestProvider {
    this.module.addProvider({ provide: token, useFactory: () => undefined });
    return this.providerOf(token);
  }

  addExportedValue(token: Token, value: unknown): void {
    this.module.addProvider({ provide: token, useValue: value });
    this.module.exports.add(token);
  }

  /** A token by which this module's providers reach the provider, wherever it is. Nothing that lists providers sees it. */
  linkTo(provider: NestProvider, label: string): unknown {
    if (provider.role === 'inquirer') return INQUIRER;
    if (this.links.size === 0) addFallback(this.module.providers, (token) => this.links.get(token)?.wrapper);
    const token = Symbol(label);
    this.links.set(token, provider);
    return token;
  }
}

/** One run of Nest's instance loader: start-up, or a lazily loaded module. */
export class CreationPass {
  readonly container: NestContainer;
  readonly modules: NestModule[];
  readonly isLazy: boolean;
  private readonly loader: {
    container: NestContainer;
    injector: Injector & { mocker?: (token: unknown) => unknown };
    graphInspector: GraphInspector;
    createPrototypes(modules: Map<string, Module>): void;
  };

  constructor(loader: InstanceLoader, modules: Map<string, Module> | undefined) {
    this.loader = loader as unknown as typeof this.loader;
    this.container = this.loader.container;
    this.isLazy = modules !== undefined && modules !== this.container.getModules();
    this.modules = [...(modules ?? this.container.getModules()).values()].map((module) => NestModule.of(module));
    for (const module of this.modules) module.injector = this.loader.injector;
  }

  private get isPreview(): boolean {
    return (this.loader.injector as unknown as { options?: { preview?: boolean } }).options?.preview === true;
  }

  get mocker(): ((token: unknown) => unknown) | undefined {
    return this.loader.injector.mocker;
  }

  /** Builds one provider ahead of all others, after those in `first` and what it injects. Preview mode would skip it. */
  async buildEarly(provider: NestProvider, first: readonly NestProvider[] = []): Promise<unknown> {
    if (provider.form === 'value') return provider.recipe;
    this.loader.createPrototypes(this.container.getModules());
    const injector = this.isPreview ? reader : this.loader.injector;
    for (const other of first) await other.load(undefined, injector);
    const { value } = await provider.load(undefined, injector);
    for (const module of this.modules) module.builtEarly = true;
    return value;
  }

  /** Registers a class as if the module had listed it, with its guards and pipes, and any test's override. */
  register({ module }: NestModule, type: Class, exported: boolean): void {
    const { container } = this;
    const { providerOverrides, enhancerOverrides } = notesOf(container);
    const isController = Reflect.hasMetadata('__controller__', type);
    if (exported && !isController) module.exports.add(type);
    if ((isController ? module.controllers : module.providers).has(type)) return;
    if (isController) container.addController(type as never, module.token);
    else container.addProvider(type as never, module.token);

    const known = new Set(module.injectables.keys());
    new DependenciesScanner(container, new MetadataScanner(), this.loader.graphInspector).reflectDynamicMetadata(
      type as never,
      module.token,
    );
    for (const token of [type, ...module.injectables.keys()]) {
      const override = known.has(token) ? undefined : enhancerOverrides.get(token as Token);
      if (override) module.replace(token, override);
    }
    const override = isController ? undefined : providerOverrides.get(type);
    if (override) {
      noteOverride(module, type);
      module.replace(type, override);
    }
    // Nest has attached its request-scoped global enhancers to the controllers that it knew of.
    const globalEnhancers = [...container.getModules().values()]
      .flatMap(({ injectables }) => [...injectables.values()])
      .filter(({ token }) => typeof token === 'string');
    for (const enhancer of isController ? globalEnhancers : [])
      module.controllers.get(type)?.addEnhancerMetadata(enhancer);
  }

  /** Nest ignores `overrideProvider` of a token that nothing provides, such as an abstract class. */
  provideBareOverrides({ module }: NestModule): void {
    const notes = notesOf(this.container);
    for (const [token, override] of notes.providerOverrides) {
      if (this.modules.some((other) => other.provides(token))) continue;
      module.addProvider({ provide: token, ...override } as never);
      notes.markOverridden(module.providers, token, { replaced: undefined, synthetic: true });
    }
  }
}

/** Nest finds a module by its id only by searching, which every strict `ModuleRef.get()` would pay for. */
function moduleById(container: NestContainer, id: string): NestModule | undefined {
  let module = modulesById.get(container)?.get(id);
  if (!module) {
    const all = new Map([...container.getModules().values()].map((known) => [known.id, known]));
    modulesById.set(container, all);
    module = all.get(id);
  }
  return module && NestModule.of(module);
}

function noteOverride(module: Module, token: Token): void {
  const wrapper = module.providers.get(token);
  if (!wrapper) return;
  const replaced = wrapper.inject ? undefined : ((wrapper.metatype ?? undefined) as Class | undefined);
  notesOf(NestModule.of(module).container).markOverridden(module.providers, token, { replaced, synthetic: false });
}

/** The one that Nest itself holds. With the `instrument` option, an injected `ModulesContainer` may be a proxy of it. */
export function modulesOf(moduleRef: ModuleRef): ModulesContainer {
  return (moduleRef as unknown as Owned).container.getModules();
}

/** The id under which Nest keeps a request's `Scope.REQUEST` providers. */
export function contextIdFor(container: Container, request: unknown): ContextId {
  const contextId = request ? ContextIdFactory.getByRequest(request) : ContextIdFactory.create();
  container.registerRequestProvider(request, contextId);
  return contextId;
}

export interface Hooks {
  create(pass: CreationPass, proceed: () => Promise<void>): Promise<void>;
  /** `app.get()` and `ModuleRef.get()`. `from` is given for a strict lookup. */
  get(container: Container, token: Token, from: NestModule | undefined, proceed: () => unknown): unknown;
  resolve(
    container: Container,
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
  patch(DependenciesScanner, 'insertInjectable', (self: Owned, proceed, object: unknown, _: string, host: Class) => {
    if (typeof object === 'object') notesOf(self.container).enhancerObjects.push({ object, host });
    return proceed();
  });
  // Nest 11 scans a module again for a second lazy load that shares it, which would replace the wired providers.
  for (const name of ['reflectProviders', 'reflectControllers']) {
    patch(DependenciesScanner, name, ({ container }: Owned, proceed, _: Class, key: string) => {
      const module = container.getModules().get(key);
      return module && hooks.isDeployed(NestModule.of(module)) ? undefined : proceed();
    });
  }
  patch(AbstractInstanceResolver, 'find', ({ container }: Owned, proceed, token: Token, options: FindOptions) => {
    if (options?.each) return proceed();
    const id = options?.moduleId;
    return hooks.get(container, token, id === undefined ? undefined : moduleById(container, id), proceed);
  });
  patch(AbstractInstanceResolver, 'resolvePerContext', (self: Owned, proceed, ...args: unknown[]) => {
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
  type Served = Owned & {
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
  patch(InterceptorsContextCreator, 'create', ({ container }: Owned, proceed) => {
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
