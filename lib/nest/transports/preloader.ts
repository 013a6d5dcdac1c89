import type { ApplicationConfig } from '@nestjs/core';
import type { Container } from '../../container/container.js';
import { preloadedBeansBehind } from '../../container/scoped-instances.js';
import { methodsOf } from '../../deployment/classes/methods.js';
import type { Deployment } from '../../deployment/deploy.js';
import { isEnabled, type Bean } from '../../deployment/model.js';
import { remember } from '../../helpers/collections.js';
import type { Eventually } from '../../helpers/promises.js';

// The keys under which Nest's decorators leave their metadata, on every transport.
const PIPES = '__pipes__';
const PARAMETERS = '__routeArguments__';
const RESOLVER = 'graphql:resolver_type';
const FIELD_RESOLVER = 'graphql:resolve_property';

type Parameters = Readonly<Record<string, { readonly pipes?: readonly unknown[] }>>;

/** Gives effect to `@Preload()`: works out, once for each handler, which of those beans it can reach. */
export class Preloader {
  private deployment: Deployment | undefined;
  /** By class, and then by method, since classes can inherit one handler. */
  private readonly reachable = new Map<object, Map<object, readonly Bean[]>>();

  constructor(
    private readonly container: Container,
    private readonly config: ApplicationConfig,
  ) {}

  afterGuards(instance: object, method: object, interceptors: readonly object[]): Eventually<void> {
    const { scoped, contexts, deployment } = this.container;
    const request = scoped.hasPreloads ? contexts.request : undefined;
    if (!request) return undefined;
    request.hasPassedGuards = true;
    // A lazily loaded module can add to what a lookup finds.
    if (deployment !== this.deployment) this.reachable.clear();
    this.deployment = deployment;
    const type = instance.constructor;
    const byMethod = remember(this.reachable, type, () => new Map<object, readonly Bean[]>());
    return scoped.preload(remember(byMethod, method, () => this.reachableFrom(type, method, interceptors)));
  }

  private reachableFrom(type: object, method: object, interceptors: readonly object[]): Bean[] {
    const used = [type, ...interceptors, ...this.pipesOf(type, method)];
    const classes = new Set(used.map((one) => (typeof one === 'function' ? one : (one as object).constructor)));
    const isResolver = Reflect.hasMetadata(RESOLVER, method);
    const isUsed = (bean: Bean) =>
      !bean.producer && (classes.has(bean.model.type as never) || (isResolver && hasBareFieldResolver(bean)));
    return preloadedBeansBehind(this.container.deployment.beans.filter((bean) => isEnabled(bean) && isUsed(bean)));
  }

  /** Classes, or objects. */
  private pipesOf(type: object, method: object): unknown[] {
    const { name } = method as { name: string };
    const parameters = Object.values((Reflect.getMetadata(PARAMETERS, type, name) ?? {}) as Parameters);
    if (parameters.length === 0) return [];
    return [
      ...this.config.getGlobalPipes(),
      ...this.config.getGlobalRequestPipes().map(({ metatype }) => metatype),
      ...[type, method].flatMap((target) => (Reflect.getMetadata(PIPES, target) ?? []) as unknown[]),
      ...parameters.flatMap(({ pipes = [] }) => pipes),
    ].filter(Boolean);
  }
}

/** Nest calls a field resolver with no decorated parameter directly, so its operation has to preload for it. */
function hasBareFieldResolver({ model: { type } }: Bean): boolean {
  return [...methodsOf(type)].some(
    ([key, { implementation }]) =>
      Reflect.hasMetadata(FIELD_RESOLVER, implementation) && !Reflect.hasMetadata(PARAMETERS, type as object, key),
  );
}
