import type { Annotation } from '../annotations/types.js';
import type { ContextEvent } from '../contexts/announcer.js';
import { Contexts } from '../contexts/contexts.js';
import type { ScopeContext } from '../contexts/scope-context.js';
import { ContextNotActiveError } from '../contexts/errors.js';
import { Lifetime } from '../contexts/lifetime.js';
import { Store, type ManagedInstance } from '../contexts/store.js';
import type { Deployment } from '../deployment/deploy.js';
import { isOwned, type Bean } from '../deployment/model.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import { remember } from '../helpers/collections.js';
import { uninstrumented } from '../helpers/instrumented.js';
import { andThen, type Eventually } from '../helpers/promises.js';
import { scopedReference } from '../interception/scoped-reference.js';
import { declaredShape } from '../interception/shapes.js';
import { unmanaged, withoutWaiting, type Container, type CreationalContext, type NestBridge } from './container.js';
import { BeanCreator } from './creation.js';
import type { Instance } from './instance.js';
import { Lookup, LookupRoot } from './lookup.js';
import { needsContexts } from './needs-contexts.js';
import { ScopedInstances } from './scoped-instances.js';
import { StartUpMonitor } from './start-up-monitor.js';

/** Finds a bean's object where its scope keeps it, and has it created if there is none. */
export abstract class BeanContainer implements Container {
  readonly lifetime = new Lifetime();
  readonly contexts = new Contexts((qualifier) => this.contextEvent(qualifier));
  readonly monitor: StartUpMonitor = new StartUpMonitor(this);
  readonly creator = new BeanCreator(this);
  readonly scoped: ScopedInstances = new ScopedInstances(this, (bean, owner, store) =>
    this.creator.create(bean, { owner }, store),
  );
  readonly builtInBeans: Container['builtInBeans'] = new Map();
  /** Sees the whole application. */
  readonly lookup: Instance<unknown> = new Lookup(new LookupRoot(this, this.lifetime, undefined), Object, []);
  abstract readonly isClosed: boolean;
  /** The beans of each set of modules whose instances Nest is creating: the first ones, or lazily loaded ones. */
  protected readonly passes = new Set<readonly Bean[]>();
  private readonly references = new Map<Bean, ManagedInstance>();
  private readonly scopedBeans = new WeakMap<object, Bean>();
  /** The displaced beans that a lookup has asked for after all. Nest does not know of them. */
  private readonly builtOnDemand = new Store();

  constructor(
    public deployment: Deployment,
    readonly nest: NestBridge,
  ) {}

  get isStarting(): boolean {
    return this.passes.size > 0;
  }

  obtain(bean: Bean, { owner, supplied, injectedAt, delegate }: CreationalContext): Eventually<ManagedInstance> {
    if (supplied?.has(bean)) return unmanaged(supplied.get(bean));
    if (bean.scope === 'contextual') return this.scopedReference(bean);
    if (owner.spansRequests && bean.provider.role === 'request') return currentRequestReference(this.contexts);
    const request = bean.requestBound ? this.contexts.request : undefined;
    if (bean.requestBound) {
      if (!request)
        throw new ContextNotActiveError(`${bean.label} belongs to a request, and no request context is active here.`);
      if (bean.provider.role === 'request') return unmanaged(request.request);
    } else if (isOwned(bean)) return this.creator.create(bean, { owner, injectedAt, delegate });
    else if (bean.dormant) return this.buildOnDemand(bean);
    const built = this.nest.peek(bean, request);
    return built ? unmanaged(built.value) : this.nest.load(bean, request).then(({ value }) => unmanaged(value));
  }

  obtainReady(bean: Bean, creational: CreationalContext): Eventually<ManagedInstance> {
    return bean.scope === 'contextual'
      ? andThen(this.scoped.current(bean), () => this.scopedReference(bean))
      : this.obtain(bean, creational);
  }

  earlyReference(bean: Bean): object {
    if (bean.form === 'class') return this.creator.wrapping.earlyReference(bean);
    const peek = () => {
      const built = this.nest.peek(bean);
      return built && unmanaged(built.value);
    };
    const source = {
      label: bean.label,
      type: bean.model.type,
      chains: undefined,
      locate: () => withoutWaiting(this.obtain(bean, { owner: this.lifetime }), bean),
      peek,
      isActive: () => peek() !== undefined,
      isStarting: () => false,
    };
    return remember(this.references, bean, () => unmanaged(scopedReference(source))).value as object;
  }

  beanBehind(reference: unknown): Bean | undefined {
    return this.scopedBeans.get(uninstrumented(reference) as object);
  }

  /** Sets up the contexts that a bean needs, or supplies. */
  prepareFor(bean: Bean): void {
    this.contexts.enabled ||= needsContexts(bean);
    this.scoped.hasPreloads ||= bean.traits.preload;
    const scope = bean.producer ? undefined : bean.model.contextOf;
    if (scope) this.contexts.addContext(scope, () => this.nest.peek(bean)?.value as ScopeContext | undefined);
  }

  protected abstract contextEvent(qualifier: Annotation): ContextEvent;

  /** Like any singleton, it is built in nobody's frame, whoever asks first. */
  private buildOnDemand(bean: Bean): Eventually<ManagedInstance> {
    const create = () => this.creator.create(bean, { owner: this.lifetime });
    return this.builtOnDemand.obtain(bean, () => this.contexts.frames.detached(create));
  }

  private isInPass(bean: Bean): boolean {
    for (const beans of this.passes) if (beans.includes(bean)) return true;
    return false;
  }

  private scopedReference(bean: Bean): ManagedInstance {
    return remember(this.references, bean, () => {
      const { contexts, creator } = this;
      const { label, model, interception, form, scopeType } = bean;
      if (scopeType && isStoredScope(scopeType)) contexts.stored.add(scopeType, bean, () => this.scoped.current(bean));
      const store = () => contexts.storeOf(scopeType as { name: string });
      const reference = scopedReference({
        label,
        type: model.type,
        productShape: declaredShape(bean),
        chains:
          form === 'class' && interception ? creator.wrapping.chainsOf(bean, model.type, interception) : undefined,
        locate: () => {
          const found = contexts.storeFor(bean);
          return found.peek(bean) ?? withoutWaiting(this.scoped.current(bean, found), bean);
        },
        peek: () => store()?.peek(bean),
        // A custom context may be active everywhere, but Nest's scan is no use of its beans.
        isActive: () => !(contexts.isBeingScanned && !contexts.request) && store() !== undefined,
        isInContext: () => (contexts.frames.current.request ?? contexts.frames.current.scopes) !== undefined,
        isStarting: () => this.isInPass(bean) || contexts.isBeingScanned,
      });
      this.scopedBeans.set(reference, bean);
      return unmanaged(reference);
    });
  }
}

/** What `REQUEST` gives to a bean that outlives the request which built it: a reference to each caller's own. */
export function currentRequestReference(contexts: Contexts): ManagedInstance {
  // A job has a context, but no request.
  const peek = () => contexts.request && unmanaged(contexts.request.request ?? {});
  const locate = () => {
    const request = peek();
    if (request) return request;
    throw new ContextNotActiveError('REQUEST belongs to a request, and no request context is active here.');
  };
  const isActive = () => contexts.request !== undefined;
  return unmanaged(
    scopedReference({
      label: 'REQUEST',
      type: undefined,
      chains: undefined,
      locate,
      peek,
      isActive,
      isStarting: () => false,
    }),
  );
}
