// What the rest of the library sees of Nest's container: its modules and their providers.
import { Scope } from '@nestjs/common';
import { ContextIdFactory, INQUIRER, type ContextId } from '@nestjs/core';
import { DiscoverableMetaHostCollection } from '@nestjs/core/discovery/discoverable-meta-host-collection.js';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import type { NestContainer } from '@nestjs/core/injector/container.js';
import { Injector } from '@nestjs/core/injector/injector.js';
import type { InstanceWrapper } from '@nestjs/core/injector/instance-wrapper.js';
import type { Module } from '@nestjs/core/injector/module.js';
import { REQUEST_CONTEXT_ID } from '@nestjs/core/router/request/request-constants.js';
import type { Class, Token } from '../../annotations/bean-type.js';
import type { DependencySpec, ProviderRole } from '../../deployment/input.js';
import { compact, memoized, NONE } from '../../helpers/collections.js';
import { uninstrumented } from '../../helpers/instrumented.js';
import { replaceMethod } from './patch-list.js';
import { dependencyOf, RegisteredProvider, roleOf } from './provider-spec.js';
import { notesOf } from './scan-notes.js';
import { behindGate, type Factory } from './stand-in.js';

export type { Factory, NestContainer };
export type Collection = Map<unknown, InstanceWrapper>;
/** Many of Nest's objects keep their application's container in a private field. */
export type HasContainer = { container: NestContainer };

const modulesById = new WeakMap<NestContainer, Map<string, Module>>();
/** Belongs to no application, so it is neither a test's injector nor in preview mode. */
export const plainInjector = new Injector();

const isInjectionKey = (key: unknown): boolean =>
  typeof key === 'string' && (key.startsWith('self:') || key.startsWith('optional:'));

/** Read through Nest's own injector, whose rules of inheritance differ between versions. */
export function dependenciesOfClass(type: Class): readonly DependencySpec[] {
  // Nest looks four keys up along the prototype chain, and most classes have neither a parent nor any of the other three.
  if (Object.getPrototypeOf(type) === Function.prototype && !Reflect.getOwnMetadataKeys(type).some(isInjectionKey)) {
    const emitted = Reflect.getOwnMetadata('design:paramtypes', type) as unknown[] | undefined;
    return emitted?.length ? emitted.map((param, index) => dependencyOf(index, param, false)) : NONE;
  }
  const optional = plainInjector.reflectOptionalParams(type);
  const found = plainInjector
    .reflectConstructorParams(type)
    .map((param, index) => dependencyOf(index, param, optional.includes(index)));
  for (const { key, name, isOptional } of plainInjector.reflectProperties(type as never))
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
    const value = uninstrumented<unknown>(held.instance);
    const isBuilt = module.builtEarly && held.isResolved === true;
    super(
      { token, role, maker: gated ?? metatype, inject: inject ?? undefined, isAlias, scope, value, isBuilt, override },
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
  injector = plainInjector;
  private readonly links = new Map<unknown, NestProvider>();

  private constructor(
    readonly container: NestContainer,
    readonly module: Module,
  ) {}

  static readonly of = memoized(
    (module: Module): NestModule => new NestModule((module as unknown as HasContainer).container, module),
  );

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

  hasController(type: Class): boolean {
    return this.module.controllers.has(type);
  }

  /** The value of a `useValue` provider. */
  providedValue(token: Token): unknown {
    return uninstrumented<unknown>(this.module.providers.get(token)?.instance);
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
    if (this.links.size === 0) this.answerForLinks();
    const token = Symbol(label);
    this.links.set(token, provider);
    return token;
  }

  /** Makes another module's provider answer for its token here too, as if it were this module's own. */
  share(token: Token, owner: NestModule, exported: boolean): void {
    if (this.links.size === 0) this.answerForLinks();
    this.links.set(token, owner.providerOf(token));
    if (exported) this.module.exports.add(token);
  }

  private answerForLinks(): void {
    const { links } = this;
    const { providers } = this.module;
    replaceMethod(
      providers,
      'Module.providers.has',
      (has) => (token) => has.call(providers, token) || links.get(token)?.isPresent === true,
    );
    replaceMethod(
      providers,
      'Module.providers.get',
      (get) => (token) => get.call(providers, token) ?? links.get(token)?.wrapper,
    );
  }
}

/** Nest finds a module by its id only by searching, which every strict `ModuleRef.get()` would pay for. */
export function moduleById(container: NestContainer, id: string): NestModule | undefined {
  let module = modulesById.get(container)?.get(id);
  if (!module) {
    const all = new Map([...container.getModules().values()].map((known) => [known.id, known]));
    modulesById.set(container, all);
    module = all.get(id);
  }
  return module && NestModule.of(module);
}

export function noteOverride(module: Module, token: Token): void {
  const wrapper = module.providers.get(token);
  if (!wrapper) return;
  const replaced = wrapper.inject ? undefined : ((wrapper.metatype ?? undefined) as Class | undefined);
  notesOf(NestModule.of(module).container).markOverridden(module.providers, token, { replaced, synthetic: false });
}

/**
 * The id under which Nest keeps a request's `Scope.REQUEST` providers. If Nest has given an HTTP request none yet, the
 * new one is left where Nest's middleware, routes and resolvers will look for it.
 */
export function contextIdFor(container: NestContainer, request: unknown, httpRequest?: object): ContextId {
  const holders = (httpRequest ? [request, httpRequest, (httpRequest as { raw?: object }).raw] : []) as (
    { [REQUEST_CONTEXT_ID]?: ContextId } | undefined
  )[];
  const contextId =
    holders.find((holder) => holder?.[REQUEST_CONTEXT_ID])?.[REQUEST_CONTEXT_ID] ??
    (request ? ContextIdFactory.getByRequest(request) : ContextIdFactory.create());
  // A GraphQL context may be one object for all requests.
  for (const holder of holders.slice(1))
    if (holder && !holder[REQUEST_CONTEXT_ID]) Object.defineProperty(holder, REQUEST_CONTEXT_ID, { value: contextId });
  // Nest adds the payload of a `ContextIdStrategy` to a request when it gives it an id.
  container.registerRequestProvider(httpRequest ? Object.assign(request ?? {}, contextId.payload) : request, contextId);
  return contextId;
}
