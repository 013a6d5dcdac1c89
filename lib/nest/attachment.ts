import type { ApplicationConfig, ContextId } from '@nestjs/core';
import type { Class } from '../annotations/bean-type.js';
import type { NestBridge } from '../container/container.js';
import type { RequestContext } from '../contexts/contexts.js';
import { deployLatecomer } from '../deployment/deploy.js';
import { classProvider, type ProviderSpec } from '../deployment/input.js';
import type { Bean } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';
import { remember } from '../helpers/collections.js';
import { Application } from './application.js';
import type { DeployedPass, Deployer } from './deployer.js';
import { checkEnhancerObjects, checkGlobalEnhancers } from './enhancer-objects.js';
import type { CreationPass } from './internals/creation-pass.js';
import { patchClients } from './internals/entries.js';
import { notesOf } from './internals/scan-notes.js';
import {
  contextIdFor,
  dependenciesOfClass,
  type NestContainer,
  type NestModule,
  type NestProvider,
} from './internals/views.js';
import { Lookups } from './lookups.js';
import { unboxed, Wiring } from './wiring.js';

/** Joins one Nest container to its CDI application. */
export class Attachment implements NestBridge {
  readonly application: Application;
  readonly lookups: Lookups;
  private readonly wiring = new Wiring(() => this.application);
  private readonly contextIds = new WeakMap<RequestContext, ContextId>();
  private readonly loading = new Map<NestModule, Promise<void>>();
  private readonly created = new WeakMap<NestModule, WeakMap<Class, Class>>();

  constructor(
    private readonly container: NestContainer,
    readonly deployer: Deployer,
    first: DeployedPass,
  ) {
    this.application = new Application(first.deployment, this);
    this.lookups = new Lookups(this.application, this.wiring);
  }

  peek(bean: Bean, context?: RequestContext): { value: unknown } | undefined {
    if (bean.dormant) return undefined;
    const built = this.wiring.providerOf(bean).peek(context && this.contextIdOf(context));
    return built && { value: unboxed(bean, built.value) };
  }

  async load(bean: Bean, context?: RequestContext): Promise<{ value: unknown }> {
    const { value } = await this.wiring.providerOf(bean).load(context && this.contextIdOf(context));
    return { value: unboxed(bean, value) };
  }

  enforce(findings: readonly Finding[]): void {
    this.deployer.enforce(findings);
  }

  admit(deployed: DeployedPass, createInstances: () => Promise<void>): Promise<void> {
    const { enhancerObjects } = notesOf(this.container);
    this.enforce(checkEnhancerObjects(enhancerObjects.splice(0), deployed.deployment.classes));
    return this.application.admit(deployed, deployed.archives, async (owner) => {
      // A provider may get a gRPC service in its constructor.
      if (this.application.contexts.enabled) await patchClients();
      return this.wiring.around(deployed.involved, owner, createInstances);
    });
  }

  isDeployed(module: NestModule): boolean {
    const archive = this.deployer.archives.archiveOf(module);
    return archive !== undefined && this.application.deployment.archives.includes(archive);
  }

  /** A problem is thrown before anything is wired, so the running application stays as it is. */
  async admitLazily(pass: CreationPass, createInstances: () => Promise<void>): Promise<void> {
    // Nest 11 would go on to use the providers that an overlapping load is still building.
    const overlapping = () => pass.modules.flatMap((module) => this.whenLoaded(module) ?? []);
    for (let loads = overlapping(); loads.length > 0; loads = overlapping()) await Promise.all(loads);
    const fresh = pass.modules.filter((module) => !this.isDeployed(module));
    const deployed = this.deployer.deploy(pass, fresh, this.application.deployment);
    this.enforce(deployed.findings);
    const loading = this.admit(deployed, createInstances).finally(() => {
      for (const module of fresh) this.loading.delete(module);
    });
    for (const module of fresh) this.loading.set(module, loading);
    return loading;
  }

  whenLoaded(module: NestModule): Promise<void> | undefined {
    return this.loading.get(module);
  }

  /** For `app.useGlobalGuards()` and its like, which come after deployment. */
  checkGlobalEnhancers(config: ApplicationConfig): void {
    const { beans, classes } = this.application.deployment;
    const isProvided = (object: unknown) => this.wiring.provides(beans, object);
    this.enforce(checkGlobalEnhancers(config, isProvided, classes));
  }

  loadMiddleware(provider: NestProvider, load: () => Promise<void>): Promise<void> {
    const bean = this.deployLate(provider, provider.module);
    return bean?.construction ? this.wiring.around([bean], this.application.lifetime, load) : load();
  }

  classToCreate(module: NestModule, type: Class): Class {
    const known = remember(this.created, module, () => new WeakMap());
    return remember(known, type, () => {
      const dependencies = dependenciesOfClass(type);
      const provider = classProvider(type, { role: 'created', lifetime: 'transient', dependencies });
      const bean = this.deployLate(provider, module);
      return bean ? this.wiring.constructorOf(bean, module) : type;
    });
  }

  private deployLate(provider: ProviderSpec, module: NestModule): Bean | undefined {
    const archive = this.deployer.archives.archiveOf(module);
    if (!archive) return undefined;
    const { bean, deployment, added, findings } = deployLatecomer(provider, archive, this.application.deployment);
    this.enforce(findings);
    this.application.deployment = deployment;
    for (const one of added) this.application.prepareFor(one);
    return bean;
  }

  private contextIdOf(context: RequestContext): ContextId {
    return remember(this.contextIds, context, () => contextIdFor(this.container, context.request, context.httpRequest));
  }
}
