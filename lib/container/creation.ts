import { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance, Store } from '../contexts/store.js';
import { passivations } from '../contexts/stored/passivation.js';
import { StoredContext } from '../contexts/stored/stored-context.js';
import type { ClassModel } from '../deployment/classes/class-model.js';
import type { Method } from '../deployment/classes/methods.js';
import { isSingleton, type Bean } from '../deployment/model.js';
import { andThen, awaitedLikeNest, boxed, type Eventually } from '../helpers/promises.js';
import type { Chains } from '../interception/chains.js';
import { interceptLifecycle } from '../interception/lifecycle-invocation.js';
import type { AnyObject, Target } from '../interception/target.js';
import { closeWhenDestroyed, runLifecycleCallbacks } from './callbacks.js';
import type { Container, CreationalContext } from './container.js';
import { ExternalObjects } from './external-objects.js';
import { argumentsFrom, injectProperties, valuesFor } from './injection.js';
import { callProducer } from './members.js';
import { Wrapping } from './wrapping.js';

type Constructor = new (...args: unknown[]) => AnyObject;

/** An object that exists and has been injected, but that no caller may have yet. */
interface Constructed {
  readonly instance: unknown;
  /** The class whose lifecycle callbacks are due. A product has none, and nor has another bean's object. */
  readonly callbacks?: ClassModel | undefined;
  /** Absent if nothing stands between the object and its callers. */
  readonly wrapper?: { readonly chains: Chains; readonly target: Target; readonly needsReference: boolean };
  /** A factory may hand it out again, and then it must not be initialized or intercepted a second time. */
  readonly mayRecur?: boolean;
}

/**
 * The one path on which every object of a bean is made. Each step is synchronous unless something in it returns a
 * promise. The numbered steps are the same for all beans but the second, which depends on the bean's form.
 */
export class BeanCreator {
  readonly wrapping: Wrapping;
  readonly externals: ExternalObjects;

  constructor(private readonly container: Container) {
    this.wrapping = new Wrapping(container);
    this.externals = new ExternalObjects(container);
  }

  /** Makes a new object, whatever the bean's scope. `store` is the context that will keep it. */
  create(bean: Bean, requested: CreationalContext, store?: Store): Eventually<ManagedInstance> {
    const lifetime = new Lifetime(requested.owner);
    const transientOwner = bean.points.some(({ shortLived }) => shortLived) ? new Lifetime(lifetime) : undefined;
    const creational: CreationalContext = { ...requested, owner: lifetime, transientOwner };
    return this.container.monitor.run(bean, lifetime, () => {
      // 1. Arguments.
      let created = andThen(valuesFor(this.container, bean.points, creational), (values) => {
        const state = store instanceof StoredContext ? store.stateFor(bean, values) : undefined;
        if (state) passivations.set(lifetime, state);
        const initialized = andThen(this.construct(bean, values, creational), (constructed) =>
          this.initialize(bean, constructed, lifetime),
        );
        if (!state) return initialized;
        return andThen(initialized, (managed) => {
          // A class bean was restored ahead of its callbacks. A product has none.
          state.restore(managed.instance as object);
          state.isBuilt = true;
          return managed;
        });
      });
      if (bean.traits.autoClose) created = andThen(created, (managed) => closeWhenDestroyed(bean, managed, lifetime));
      return transientOwner ? andThen(created, (managed) => andThen(transientOwner.end(), () => managed)) : created;
    });
  }

  /** The rest of the path, for a factory that Nest has called with arguments of its own finding. */
  manageResult(bean: Bean, result: unknown, args: readonly unknown[], lifetime: Lifetime): Eventually<ManagedInstance> {
    return andThen(this.takeIn(bean, result, args, lifetime), (constructed) =>
      this.initialize(bean, constructed, lifetime),
    );
  }

  /** 2. Construction: by the class's constructor, or by a producer or a factory. A value exists already. */
  private construct(bean: Bean, values: readonly unknown[], creational: CreationalContext): Eventually<Constructed> {
    const args = argumentsFrom(bean.points, values);
    if (bean.form === 'class') return this.instantiate(bean, args, values, creational.owner);
    const { recipe } = bean.provider;
    const made = bean.producer
      ? callProducer(this.container, bean, args, creational)
      : boxed(bean.form === 'value' ? recipe : awaitedLikeNest((recipe as Method)(...args)));
    return andThen(made, ({ result }) => this.takeIn(bean, result, args, creational.owner));
  }

  /** Calls the constructor within its `@AroundConstruct()` interceptors. Then comes 3. Injection of properties. */
  private instantiate(
    bean: Bean,
    args: unknown[],
    values: readonly unknown[],
    lifetime: Lifetime,
  ): Eventually<Constructed> {
    const { model, interception: plan } = bean;
    const mayRecur = isSingleton(bean);
    const isReferenced = bean.scope === 'application' || bean.construction?.referencedEarly === true;
    if (!plan && !isReferenced) {
      const instance = new (model.type as Constructor)(...args);
      injectProperties(bean, instance, values);
      return { instance, callbacks: model, mayRecur };
    }

    const chains = this.wrapping.chainsOf(bean, model.type, plan);
    const target = this.wrapping.targetFor(bean, chains, lifetime);
    const instantiated = andThen(this.wrapping.addInterceptors(bean, target, lifetime), () =>
      interceptLifecycle(target, plan?.aroundConstruct ?? [], args, (given) => {
        if (chains.selfCalls) chains.selfCalls.construct(target, given);
        else target.instance = new (model.type as Constructor)(...given);
      }),
    );
    return andThen(instantiated, () => {
      if ((target.instance as AnyObject | undefined) === undefined) {
        throw new Error(`${bean.label} was not constructed, as an @AroundConstruct() method did not call proceed().`);
      }
      injectProperties(bean, target.instance, values);
      // A bean may call itself through its own reference while it starts, unless decorators have yet to be built.
      if (!plan?.decorators.length) target.unavailable = undefined;
      // The callers of a scoped bean have its scoped reference, which runs the chains itself.
      const needsReference = bean.scope !== 'contextual' && (isReferenced || (plan?.methods.length ?? 0) > 0);
      return { instance: target.instance, callbacks: model, wrapper: { chains, target, needsReference }, mayRecur };
    });
  }

  /** Gives interceptors to an object that a producer, a factory or the author of a value has constructed. */
  private takeIn(bean: Bean, instance: unknown, args: readonly unknown[], lifetime: Lifetime): Eventually<Constructed> {
    const { object, plan, callbacks, mayRecur } = this.externals.examine(bean, instance, args);
    if (!plan) return { instance: object, callbacks, mayRecur };
    const chains = this.wrapping.chainsOf(bean, plan.type, plan);
    const target = this.wrapping.targetFor(bean, chains, lifetime);
    target.instance = object as AnyObject;
    const uninstall = chains.selfCalls?.install(target);
    // A value outlives its application, and the next one may have other interceptors, or none.
    if (uninstall && isSingleton(bean)) new Lifetime(lifetime).onEnd(bean.label, uninstall);
    return andThen(this.wrapping.addInterceptors(bean, target, lifetime), () => ({
      instance: object,
      callbacks,
      wrapper: { chains, target, needsReference: plan.methods.length > 0 },
      mayRecur,
    }));
  }

  private initialize(bean: Bean, constructed: Constructed, lifetime: Lifetime): Eventually<ManagedInstance> {
    const { instance, callbacks, wrapper, mayRecur } = constructed;
    const target = wrapper?.target;
    // 4. @PostConstruct(). Once that has succeeded, `lifetime` runs @PreDestroy() at its end.
    let ready =
      callbacks && runLifecycleCallbacks(this.container, bean, callbacks, instance as AnyObject, target, lifetime);
    // 5. Decorators, and the reference that callers get.
    if (wrapper) ready = andThen(ready, () => this.wrapping.addDecorators(wrapper.chains, wrapper.target, lifetime));
    return andThen(ready, () => {
      const value = wrapper ? this.wrapping.publish(wrapper.chains, wrapper.target, wrapper.needsReference) : instance;
      // 6. Destruction: whoever has this can end `lifetime` early, and otherwise its owner does.
      const managed = { value, instance, target, lifetime };
      if (mayRecur) this.externals.remember(managed);
      return managed;
    });
  }
}
