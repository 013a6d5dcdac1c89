import { ContextNotActiveError } from '../contexts/errors.js';
import { Lifetime } from '../contexts/lifetime.js';
import { Store, type ManagedInstance } from '../contexts/store.js';
import { passivations } from '../contexts/stored/passivation.js';
import { StoredContext } from '../contexts/stored/stored-context.js';
import type { Method } from '../deployment/classes/methods.js';
import { isOwned, isSingleton, type Bean } from '../deployment/model.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import { remember } from '../helpers/collections.js';
import { andThen, type Eventually } from '../helpers/promises.js';
import { scopedReference } from '../interception/scoped-reference.js';
import { closeWhenDestroyed } from './auto-close.js';
import { argumentsFrom, hold, now, type Order, type Supply } from './container.js';
import { construct } from './creation.js';
import { Adoption } from './external-objects.js';
import { awaited, produce } from './members.js';
import { Wrapping } from './wrapping.js';

/** Finds or builds the object of a bean, as its scope demands. */
export class Instances {
  readonly wrapping: Wrapping;
  readonly adoption: Adoption;
  private readonly references = new Map<Bean, ManagedInstance>();
  private readonly awakened = new Store();

  constructor(private readonly supply: Supply) {
    this.wrapping = new Wrapping(supply);
    this.adoption = new Adoption(supply, this.wrapping);
  }

  obtain(bean: Bean, order: Order): Eventually<ManagedInstance> {
    const { host, contexts, lifetime } = this.supply;
    if (order.supplied?.has(bean)) return hold(order.supplied.get(bean));
    if (bean.scope === 'contextual') return this.scopedReference(bean);
    if (bean.requestBound) {
      const context = contexts.request;
      if (!context)
        throw new ContextNotActiveError(`${bean.label} belongs to a request, and no request context is active here.`);
      if (bean.provider.role === 'request') return hold(context.request);
      const loaded = host.peek(bean, context);
      return loaded ? hold(loaded.value) : host.load(bean, context).then(({ value }) => hold(value));
    }
    if (isOwned(bean)) return this.create(bean, { owner: order.owner, site: order.site, delegate: order.delegate });
    if (bean.dormant) return this.awakened.obtain(bean, () => this.create(bean, { owner: lifetime }));
    const built = host.peek(bean);
    return built ? hold(built.value) : host.load(bean).then(({ value }) => hold(value));
  }

  obtainReady(bean: Bean, order: Order): Eventually<ManagedInstance> {
    return bean.scope === 'contextual'
      ? andThen(this.current(bean), () => this.scopedReference(bean))
      : this.obtain(bean, order);
  }

  /** Builds a new object, whatever the bean's scope. */
  create(bean: Bean, order: Order, store?: Store): Eventually<ManagedInstance> {
    const lifetime = new Lifetime(order.owner);
    const building = bean.points.some(({ shortLived }) => shortLived) ? new Lifetime(lifetime) : undefined;
    const own: Order = { ...order, owner: lifetime, building };
    return this.supply.creations.run(bean, lifetime, () => {
      let made = andThen(this.supply.valuesFor(bean.points, own), (values) =>
        store instanceof StoredContext ? this.makeStored(bean, values, own, store) : this.make(bean, values, own),
      );
      if (bean.traits.autoClose) made = andThen(made, (held) => closeWhenDestroyed(bean, held, lifetime));
      return building ? andThen(made, (held) => andThen(building.end(), () => held)) : made;
    });
  }

  /** What a bean in a cycle gets of one that is not built yet. */
  earlyReference(bean: Bean): object {
    if (bean.form === 'class') return this.wrapping.earlyReference(bean);
    const { host } = this.supply;
    const peek = () => {
      const built = host.peek(bean);
      return built && hold(built.value);
    };
    const locate = () => now(this.obtain(bean, { owner: this.supply.lifetime }), bean);
    const source = {
      label: bean.label,
      type: bean.model.type,
      chains: undefined,
      locate,
      peek,
      isActive: () => peek() !== undefined,
      isStarting: () => false,
    };
    return remember(this.references, bean, () => hold(scopedReference(source))).value as object;
  }

  /** The contextual bean that the reference stands for. */
  beanBehind(reference: unknown): Bean | undefined {
    return [...this.references].find(([{ scope }, { value }]) => value === reference && scope === 'contextual')?.[0];
  }

  private make(bean: Bean, values: readonly unknown[], order: Order): Eventually<ManagedInstance> {
    const { supply, adoption } = this;
    const { recipe } = bean.provider;
    if (bean.producer) return produce(supply, adoption, bean, values, order);
    if (bean.form === 'class') {
      return andThen(construct(supply, this.wrapping, bean, values, order.owner), (held) => {
        if (isSingleton(bean)) adoption.remember(held);
        return held;
      });
    }
    const args = argumentsFrom(bean.points, values);
    const made = bean.form === 'value' ? recipe : (recipe as Method)(...args);
    return andThen(awaited(made), ({ result }) => adoption.adopt(bean, result, args, order.owner));
  }

  private makeStored(
    bean: Bean,
    values: readonly unknown[],
    order: Order,
    store: StoredContext,
  ): Eventually<ManagedInstance> {
    const state = store.stateFor(bean, values);
    passivations.set(order.owner, state);
    return andThen(this.make(bean, values, order), (held) => {
      // A class bean was restored ahead of its callbacks. A product has none.
      state.restore(held.instance as object);
      state.isBuilt = true;
      return held;
    });
  }

  private current(bean: Bean): Eventually<ManagedInstance> {
    const store = this.supply.contexts.storeFor(bean);
    return store.peek(bean) ?? store.obtain(bean, (owner) => this.create(bean, { owner }, store));
  }

  private scopedReference(bean: Bean): ManagedInstance {
    return remember(this.references, bean, () => {
      const { supply } = this;
      const { label, model, interception, form, scopeType } = bean;
      if (scopeType && isStoredScope(scopeType)) supply.contexts.stored.add(scopeType, bean, () => this.current(bean));
      const { contexts } = supply;
      const store = () => contexts.storeOf(scopeType as { name: string });
      return hold(
        scopedReference({
          label,
          type: model.type,
          chains: form === 'class' && interception ? this.wrapping.chainsOf(bean, model.type, interception) : undefined,
          locate: () => store()?.peek(bean) ?? now(this.current(bean), bean),
          peek: () => store()?.peek(bean),
          isActive: () => store() !== undefined,
          isStarting: () => supply.isStarting || supply.contexts.isBeingScanned,
        }),
      );
    });
  }
}
