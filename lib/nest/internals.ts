// The only file that touches the internals of @nestjs/core. docs/compatibility.md lists what it relies on.
import { Scope, type DynamicModule } from '@nestjs/common';
import {
  ApplicationConfig,
  ContextIdFactory,
  INQUIRER,
  MetadataScanner,
  ModuleRef,
  REQUEST,
  type ContextId,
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
import { DependenciesScanner } from '@nestjs/core/scanner.js';
import { isForwardReference, tokenOf, type BeanType, type Class, type Token } from '../annotations/bean-type.js';
import { NONE } from '../deployment/collections.js';
import type { DependencySpec, ProviderRole, ProviderSpec } from '../deployment/input.js';

export type Factory = (...args: unknown[]) => unknown;
/** Identifies an application. */
export type Container = NestContainer;
type Collection = Map<unknown, InstanceWrapper>;
type Override = Parameters<NestContainer['replace']>[1];

const overrides = new WeakMap<NestContainer, Map<Token, Override>>();
const enhancerOverrides = new WeakMap<NestContainer, Map<Token, Override>>();
const overridden = new WeakMap<InstanceWrapper, NonNullable<ProviderSpec['override']>>();
const views = new WeakMap<Module, NestModule>();
const reader = new Injector();

const isNewable = ({ metatype, inject }: InstanceWrapper): boolean => Boolean(metatype) && !inject;

function dependencyOf(position: DependencySpec['position'], type: unknown, optional: boolean): DependencySpec {
  return {
    position,
    token: tokenOf(type as BeanType | undefined) ?? undefined,
    optional,
    forward: isForwardReference(type),
  };
}

/** Read through Nest's own injector, whose rules of inheritance differ between versions. */
export function dependenciesOfClass(type: Class): DependencySpec[] {
  const optional = reader.reflectOptionalParams(type);
  const found = reader
    .reflectConstructorParams(type)
    .map((param, index) => dependencyOf(index, param, optional.includes(index)));
  for (const { key, name, isOptional } of reader.reflectProperties(type as never))
    found.push(dependencyOf(key, name, isOptional === true));
  return found;
}

function dependenciesOfFactory(inject: readonly unknown[]): DependencySpec[] {
  return Array.from(inject, (item, index) => {
    const { token, optional } = (
      typeof item === 'object' && item !== null && 'token' in item ? item : { token: item }
    ) as { token: unknown; optional?: boolean };
    return dependencyOf(index, token, optional === true);
  });
}

/** One provider, controller or enhancer: what it was when deployment read it, and the means to change it. */
export class Slot implements ProviderSpec {
  readonly form: ProviderSpec['form'];
  readonly recipe: unknown;
  readonly lifetime: ProviderSpec['lifetime'];
  readonly dependencies: readonly DependencySpec[];
  readonly override: ProviderSpec['override'];
  readonly alreadyBuilt: boolean;

  constructor(
    readonly module: NestModule,
    private readonly collection: Collection,
    readonly token: Token,
    readonly role: ProviderRole,
  ) {
    const { wrapper } = this;
    const { metatype, inject, scope } = wrapper;
    const isUsers = role !== 'framework' && role !== 'request' && role !== 'inquirer';
    this.override = overridden.get(wrapper);
    this.lifetime = scope === Scope.REQUEST ? 'request' : scope === Scope.TRANSIENT ? 'transient' : 'singleton';
    this.alreadyBuilt = isUsers && Boolean(metatype) && module.builtEarly && this.peek() !== undefined;
    // Nest 11 leaves isAlias set on an alias that a test has overridden.
    const isAlias = wrapper.isAlias && !this.override;
    const isValue = !metatype || (this.alreadyBuilt && Boolean(inject) && !isAlias);
    this.form = isValue ? 'value' : isAlias ? 'alias' : inject ? 'factory' : 'class';
    this.recipe = isValue ? wrapper.instance : metatype;
    this.dependencies =
      !isUsers || isValue ? NONE : inject ? dependenciesOfFactory(inject) : dependenciesOfClass(metatype as Class);
  }

  /** Looked up each time, since early versions of Nest 11 replace a wrapper when they give it a prototype. */
  get wrapper(): InstanceWrapper {
    return this.collection.get(this.token) as InstanceWrapper;
  }

  get isDurable(): boolean {
    return this.wrapper.isDependencyTreeDurable();
  }

  /** Nest builds it once, at start-up. */
  get isStatic(): boolean {
    return !this.wrapper.isTransient && this.wrapper.isDependencyTreeStatic();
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
    Object.assign(wrapper, { metatype: factory, inject, async: false });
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
  private links: Map<unknown, Slot> | undefined;

  private constructor(
    readonly container: NestContainer,
    readonly module: Module,
  ) {}

  static of(module: Module): NestModule {
    const view =
      views.get(module) ?? new NestModule((module as unknown as { container: NestContainer }).container, module);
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

  slotOf(token: Token): Slot {
    return new Slot(this, this.module.providers, token, 'provider');
  }

  slots(): Slot[] {
    const { providers, controllers, injectables, metatype } = this.module;
    const isCore = this.isNestCore;
    const roleOf = (token: unknown, { subtype }: InstanceWrapper): ProviderRole => {
      if (isCore && (token === REQUEST || token === INQUIRER)) return token === REQUEST ? 'request' : 'inquirer';
      if (isCore || token === ModuleRef || token === ApplicationConfig) return 'framework';
      return token === metatype ? 'module' : subtype ? 'enhancer' : 'provider';
    };
    const slots: Slot[] = [];
    for (const [token, wrapper] of providers)
      slots.push(new Slot(this, providers, token as Token, roleOf(token, wrapper)));
    for (const token of controllers.keys()) slots.push(new Slot(this, controllers, token as Token, 'controller'));
    for (const token of injectables.keys()) slots.push(new Slot(this, injectables, token as Token, 'enhancer'));
    return slots;
  }

  /** Start hooks run from the highest rank to the lowest, and stop hooks the other way. */
  setHookRank(rank: number): void {
    this.module.distance = rank;
  }

  addFactory(token: symbol): Slot {
    this.module.addProvider({ provide: token, useFactory: () => undefined });
    return this.slotOf(token);
  }

  addExportedValue(token: Token, value: unknown): void {
    this.module.addProvider({ provide: token, useValue: value });
    this.module.exports.add(token);
  }

  /** A token by which this module's providers reach the slot, wherever it is. Nothing that lists providers sees it. */
  linkTo(slot: Slot, label: string): unknown {
    if (slot.role === 'inquirer') return INQUIRER;
    if (!this.links) {
      const links = (this.links = new Map<unknown, Slot>());
      const providers: Collection = this.module.providers;
      const [has, get] = [providers.has.bind(providers), providers.get.bind(providers)];
      Object.defineProperties(providers, {
        has: { value: (token: unknown) => has(token) || links.has(token), configurable: true },
        get: { value: (token: unknown) => get(token) ?? links.get(token)?.wrapper, configurable: true },
      });
    }
    const token = Symbol(label);
    this.links.set(token, slot);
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

  /** Builds one provider, and what it injects, ahead of all others. Preview mode would skip it. */
  async buildEarly(slot: Slot): Promise<unknown> {
    if (slot.form === 'value') return slot.recipe;
    this.loader.createPrototypes(this.container.getModules());
    const { value } = await slot.load(undefined, this.isPreview ? reader : this.loader.injector);
    for (const module of this.modules) module.builtEarly = true;
    return value;
  }

  /** Registers a class as if the module had listed it, with its guards and pipes, and any test's override. */
  register({ module }: NestModule, type: Class, exported: boolean): void {
    const { container } = this;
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
      const override = known.has(token) ? undefined : enhancerOverrides.get(container)?.get(token as Token);
      if (override) module.replace(token, override);
    }
    const override = overrides.get(container)?.get(type);
    if (override && !isController) replaceIn(module, type, override);
    // Nest has attached its request-scoped global enhancers to the controllers that it knew of.
    const globalEnhancers = [...container.getModules().values()]
      .flatMap(({ injectables }) => [...injectables.values()])
      .filter(({ token }) => typeof token === 'string');
    for (const enhancer of isController ? globalEnhancers : [])
      module.controllers.get(type)?.addEnhancerMetadata(enhancer);
  }

  /** Nest ignores `overrideProvider` of a token that nothing provides, such as an abstract class. */
  provideBareOverrides({ module }: NestModule): void {
    for (const [token, override] of overrides.get(this.container) ?? []) {
      if (this.modules.some((other) => other.provides(token))) continue;
      module.addProvider({ provide: token, ...override } as never);
      overridden.set(module.providers.get(token) as InstanceWrapper, { replaced: undefined, synthetic: true });
    }
  }
}

function noteOverride(module: Module, token: Token): void {
  const wrapper = module.providers.get(token);
  if (wrapper && !overridden.has(wrapper)) {
    overridden.set(wrapper, {
      replaced: isNewable(wrapper) ? (wrapper.metatype as Class) : undefined,
      synthetic: false,
    });
  }
}

function replaceIn(module: Module, token: Token, override: Override): void {
  noteOverride(module, token);
  module.replace(token, override);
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
  loadMiddleware(slot: Slot, proceed: () => Promise<void>): Promise<void>;
  /** `ModuleRef.create()`. Returns the class for Nest to instantiate. */
  classToCreate(module: NestModule, type: Class): Class;
}

let isInstalled = false;

/** Nest has no public hook at any of these moments. An application without `CdiModule` passes straight through. */
export function installHooks(hooks: Hooks): void {
  if (isInstalled) return;
  type Resolver = { container: NestContainer };
  const moduleById = (container: NestContainer, id: string) =>
    [...container.getModules().values()].find((module) => module.id === id);

  wrap(
    InstanceLoader,
    'createInstancesOfDependencies',
    (loader: InstanceLoader, proceed, modules?: Map<string, Module>) =>
      hooks.create(new CreationPass(loader, modules), proceed as () => Promise<void>),
  );
  wrap(NestContainer, 'replace', (container: NestContainer, proceed, token: Token, override: Override) => {
    const recorded = override.isProvider ? overrides : enhancerOverrides;
    recorded.set(container, (recorded.get(container) ?? new Map<Token, Override>()).set(token, override));
    if (override.isProvider) for (const module of container.getModules().values()) noteOverride(module, token);
    return proceed();
  });
  wrap(
    AbstractInstanceResolver,
    'find',
    ({ container }: Resolver, proceed, token: Token, options?: { moduleId?: string; each?: boolean }) => {
      if (options?.each) return proceed();
      const from = options?.moduleId === undefined ? undefined : moduleById(container, options.moduleId);
      return hooks.get(container, token, from && NestModule.of(from), proceed);
    },
  );
  wrap(
    AbstractInstanceResolver,
    'resolvePerContext',
    (
      { container }: Resolver,
      proceed,
      token: Token,
      from: Module,
      contextId: ContextId,
      options?: { strict?: boolean; each?: boolean },
    ) =>
      options?.each
        ? proceed()
        : hooks.resolve(
            container,
            token,
            options?.strict ? NestModule.of(from) : undefined,
            contextId,
            proceed as () => Promise<unknown>,
          ),
  );
  wrap(
    Injector,
    'loadMiddleware',
    (_: Injector, proceed, wrapper: InstanceWrapper, collection: Collection, module: Module) =>
      wrapper.instance === undefined
        ? hooks.loadMiddleware(
            new Slot(NestModule.of(module), collection, wrapper.token as Token, 'enhancer'),
            proceed as () => Promise<void>,
          )
        : proceed(),
  );
  wrap(ModuleRef, 'instantiateClass', (_: ModuleRef, proceed, type: Class, module: Module, contextId?: ContextId) =>
    proceed(hooks.classToCreate(NestModule.of(module), type), module, contextId),
  );
  isInstalled = true;
}

/** `proceed()` with no arguments passes on the original ones. */
function wrap<Self, Args extends unknown[]>(
  type: { prototype: object; name: string },
  name: string,
  around: (self: Self, proceed: Factory, ...args: Args) => unknown,
): void {
  const prototype = type.prototype as Record<string, Factory | undefined>;
  const original = prototype[name];
  if (!original)
    throw new Error(
      `nestjs-cdi does not support this version of Nest, which has no ${type.name}.${name}(). Use Nest 11 or 12.`,
    );
  prototype[name] = function (this: Self, ...args: unknown[]) {
    return around(this, (...changed) => original.apply(this, changed.length > 0 ? changed : args), ...(args as Args));
  };
}
