import { MetadataScanner } from '@nestjs/core';
import type { Injector } from '@nestjs/core/injector/injector.js';
import type { InstanceLoader } from '@nestjs/core/injector/instance-loader.js';
import type { Module } from '@nestjs/core/injector/module.js';
import type { GraphInspector } from '@nestjs/core/inspector/graph-inspector.js';
import { NoopGraphInspector } from '@nestjs/core/inspector/noop-graph-inspector.js';
import { DependenciesScanner } from '@nestjs/core/scanner.js';
import type { Class, Token } from '../../annotations/bean-type.js';
import { watchInjector } from './instrument.js';
import { notesOf } from './scan-notes.js';
import { NestModule, noteOverride, plainInjector, type NestContainer, type NestProvider } from './views.js';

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
    watchInjector(this.container, this.loader.injector);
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
    const injector = this.isPreview ? plainInjector : this.loader.injector;
    for (const other of first) await other.load(undefined, injector);
    const { value } = await provider.load(undefined, injector);
    for (const module of this.modules) module.builtEarly = true;
    return value;
  }

  /**
   * With the `snapshot` option, Nest gives Devtools a partial graph when start-up fails. This has it make one for a
   * deployment that was refused, by going through the modules as a preview does, which builds none of their providers.
   */
  async recordPartialGraph(error: unknown, createInstances: () => Promise<void>): Promise<void> {
    const { injector, graphInspector } = this.loader;
    if (graphInspector === NoopGraphInspector) return;
    Object.assign(injector, { options: { ...(injector as unknown as { options?: object }).options, preview: true } });
    await createInstances().then(
      () => graphInspector.registerPartial(error),
      // Nest has then named the dependency that it misses.
      () => undefined,
    );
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
