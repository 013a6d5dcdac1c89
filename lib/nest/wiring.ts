import type { Class } from '../annotations/bean-type.js';
import { transientsOf } from '../container/needs-contexts.js';
import { Lifetime } from '../contexts/lifetime.js';
import { isBuiltByLibrary } from '../deployment/graph/edges.js';
import type { Bean } from '../deployment/model.js';
import { isLiveAlias } from '../deployment/resolution/aliases.js';
import { isSameBean } from '../helpers/instrumented.js';
import { andThen, awaitedLikeNest } from '../helpers/promises.js';
import type { Application } from './application.js';
import { NestProvider, type Factory, type NestModule } from './internals/views.js';
import { constructorStandIn, redirectMethods, standInFor } from './internals/stand-in.js';
import { isUnawaitedValue, UnawaitedValues } from './unawaited-values.js';

/** Keeps a product from Nest, which would call its hooks, await it if it is thenable, and show it to explorers. */
interface Box {
  readonly product: unknown;
}

export const unboxed = (bean: Bean, value: unknown): unknown => (bean.producer ? (value as Box).product : value);

/** Writes a deployment back into Nest's modules, as ordinary providers. */
export class Wiring {
  /** The transient providers that some provider of Nest's `Scope.REQUEST` injects. */
  private readonly builtForRequests = new WeakSet<Bean>();
  private readonly products = new WeakMap<Bean, NestProvider>();

  constructor(private readonly application: () => Application) {}

  providerOf(bean: Bean): NestProvider {
    const provider = this.products.get(bean) ?? bean.provider;
    if (provider instanceof NestProvider) return provider;
    throw new Error(`${bean.label} is not held by Nest.`);
  }

  /** Whether Nest keeps the object for one of the beans. */
  provides(beans: readonly Bean[], object: unknown): boolean {
    return beans.some(
      ({ provider }) =>
        provider instanceof NestProvider && provider.isPresent && isSameBean(provider.peek()?.value, object),
    );
  }

  /** Wires the beans for as long as `create` runs. After that, those that Nest has built show their own recipe again. */
  async around(beans: readonly Bean[], owner: Lifetime, create: () => Promise<void>): Promise<void> {
    const wired = beans.filter(({ provider }) => provider instanceof NestProvider);
    for (const bean of wired) {
      if (bean.requestBound) for (const transient of transientsOf(bean)) this.builtForRequests.add(transient);
      if (bean.producer && bean.disabled === undefined && !isBuiltByLibrary(bean)) {
        this.products.set(bean, this.providerOf(bean).module.addFactory(Symbol(bean.label)));
      }
    }
    let startUpOwner: Lifetime | undefined = owner;
    const restorers = new Map<Bean, () => void>();
    const unawaited = new UnawaitedValues(this.application, owner);
    for (const bean of wired) {
      if (isUnawaitedValue(bean)) unawaited.manageWhenSettled(bean, this.providerOf(bean));
      const restore = this.wire(bean, () => startUpOwner ?? this.ownerAfterStartUp(bean));
      if (restore) restorers.set(bean, restore);
    }
    // When one provider fails, Nest goes on building the others, so they have to stay wired.
    await create();
    unawaited.endStartUp();
    startUpOwner = undefined;
    for (const [bean, restore] of restorers) {
      const { isStatic, placeholder, recipe, role } = this.providerOf(bean);
      if (isStatic) restore();
      else if (placeholder && bean.interception && bean.form === 'class' && role !== 'enhancer')
        redirectMethods(placeholder, recipe as Class);
    }
  }

  /** The class for `ModuleRef.create()` to construct. */
  constructorOf(bean: Bean, module: NestModule): Class {
    const type = bean.provider.recipe as Class;
    if (!bean.construction) return type;
    return constructorStandIn(
      type,
      this.linksOf(bean, module),
      this.builderOf(bean, () => this.ownerAfterStartUp(bean)),
    );
  }

  private wire(bean: Bean, owner: () => Lifetime): (() => void) | undefined {
    const provider = this.providerOf(bean);
    if (bean.producer && !this.products.has(bean)) return undefined;
    if (
      bean.disabled !== undefined ||
      bean.dormant ||
      (bean.role === 'decorator' && bean.form === 'class') ||
      (bean.form === 'alias' && !isLiveAlias(bean))
    ) {
      // Nest cannot do without an instance of each module, so an excluded one gets an object with no hooks or middleware.
      if (provider.role === 'module') provider.setValue({});
      else provider.remove();
      return undefined;
    }
    if (!bean.construction) {
      const mayMakeBean = bean.form === 'factory' && bean.undiscovered === undefined && !bean.archive.internal;
      return mayMakeBean
        ? provider.substitute(standInFor(provider.recipe as Class, this.managingResultOf(bean, owner)))
        : undefined;
    }
    if (bean.scope === 'dependent') provider.makeTransient();
    const build = this.builderOf(bean, owner);
    return provider.substitute(
      bean.form === 'class' || (bean.form === 'factory' && provider.form === 'factory')
        ? standInFor(provider.recipe as Class, build)
        : build,
      this.linksOf(bean, provider.module),
    );
  }

  private linksOf({ construction }: Bean, module: NestModule): unknown[] {
    return construction?.prerequisites.map((bean) => module.linkTo(this.providerOf(bean), bean.label)) ?? [];
  }

  private builderOf(bean: Bean, owner: () => Lifetime): Factory {
    const prerequisites = bean.construction?.prerequisites ?? [];
    return (...args) => {
      const application = this.application();
      const creational = {
        owner: owner(),
        supplied: new Map(prerequisites.map((other, index) => [other, unboxed(other, args[index])])),
      };
      const managed =
        bean.scope === 'contextual'
          ? application.obtain(bean, creational)
          : application.creator.create(bean, creational);
      return andThen(managed, ({ value }): unknown => (bean.producer ? ({ product: value } satisfies Box) : value));
    };
  }

  /** Only a factory's result tells whether its class carries bindings. */
  private managingResultOf(bean: Bean, owner: () => Lifetime): Factory {
    const factory = bean.provider.recipe as Factory;
    return (...args) => {
      const manage = (made: unknown): unknown => {
        const { creator, contexts } = this.application();
        const lifetime = new Lifetime(owner());
        return andThen(creator.manageResult(bean, made, args, lifetime), ({ value }) => {
          contexts.enabled ||= lifetime.hasWork && this.endsWithRequest(bean);
          return value;
        });
      };
      return andThen(awaitedLikeNest(factory(...args)), manage);
    };
  }

  private endsWithRequest(bean: Bean): boolean {
    return bean.requestBound || this.builtForRequests.has(bean);
  }

  /**
   * What Nest builds for a request ends with that request. What `ModuleRef` makes of other classes may be kept by
   * whoever asked for it, so it lives until shutdown, even if that happened in a request.
   */
  private ownerAfterStartUp(bean: Bean): Lifetime {
    const { contexts, lifetime } = this.application();
    const provider = bean.provider instanceof NestProvider ? this.providerOf(bean) : undefined;
    if (provider?.isDurable || !this.endsWithRequest(bean)) return lifetime;
    // Nothing tells when a context id of the user's own making is done with. But a factory's result or a class given to
    // `create()` may be what turns contexts on, too late for the requests that are under way.
    const isForeseen = bean.requestBound && provider !== undefined && bean.construction !== undefined;
    return contexts.request?.lifetime ?? (isForeseen ? new Lifetime() : lifetime);
  }
}
