import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance, ScopedCreation, Store } from '../contexts/store.js';
import { hasLifecycleCallbacks, holderOf } from '../deployment/classes/class-model.js';
import { emittedReturnType, isAsynchronous } from '../deployment/classes/methods.js';
import { pathFrom, successorsFirst } from '../deployment/graph/components.js';
import { usableBy } from '../deployment/graph/edges.js';
import { isOwned, isShared, type Bean, type Point } from '../deployment/model.js';
import { targetsOf } from '../deployment/resolution/resolve-points.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import { memoized } from '../helpers/collections.js';
import { always, andThen, inOrder, settled, type Eventually } from '../helpers/promises.js';
import type { AnyObject } from '../interception/target.js';
import { unmanaged, withoutWaiting, type Container } from './container.js';
import { argumentsFrom, injectProperties } from './injection.js';

type Create = (bean: Bean, owner: Lifetime, store: Store) => Eventually<ManagedInstance>;

/** Builds the instances of scoped beans in the current contexts, and waits for those that are built asynchronously. */
export class ScopedInstances {
  /** Some bean has `@Preload()`. */
  hasPreloads = false;
  private readonly prepared = new Map<Bean, PreparedCreation>();

  constructor(
    private readonly container: Container,
    private readonly create: Create,
  ) {}

  /** Call it once Nest has built the beans' modules. Until then, a singleton may be only a placeholder. */
  prepare(beans: readonly Bean[]): void {
    for (const bean of beans) {
      const prepared = bean.scope === 'contextual' ? prepareCreation(this.container, bean) : undefined;
      if (prepared) this.prepared.set(bean, prepared);
    }
  }

  current(bean: Bean, store = this.container.contexts.storeFor(bean)): Eventually<ManagedInstance> {
    const built = store.peek(bean);
    if (built) return built;
    const prepared = this.prepared.get(bean);
    if (prepared) return store.obtain(bean, prepared);
    return mayWait(bean) ? this.watched(bean, store) : store.obtain(bean, (owner) => this.create(bean, owner, store));
  }

  /** Builds the asynchronous scoped beans that the creation of `bean` may use, since their references cannot wait. */
  buildDependenciesOf(bean: Bean): Eventually<void> {
    return inOrder(awaitedDependenciesOf(bean), (dependency) => {
      try {
        return settled(this.current(dependency));
      } catch {
        // Its scope may be inactive, and it may go unused. If it is used, this error comes again.
        return undefined;
      }
    });
  }

  /** Builds those of the beans whose scope has a context. */
  preload(beans: readonly Bean[]): Eventually<void> {
    return inOrder(beans, (bean) => {
      const store = bean.scopeType && this.container.contexts.storeOf(bean.scopeType);
      if (!store || store.peek(bean)) return undefined;
      return andThen(this.buildDependenciesOf(bean), () => settled(this.current(bean)));
    });
  }

  /** Notes which creation waits for which, so that a cycle is an error and not a hang. */
  private watched(bean: Bean, store: Store): Eventually<ManagedInstance> {
    const { frames } = this.container.contexts;
    const asker = frames.current.creation;
    const creations = (store.creations ??= new Map<Bean, ScopedCreation>());
    const underWay = creations.get(bean);
    if (underWay && asker?.isUnderWay) refuseCycle(underWay, asker);
    const creation = underWay ?? { bean, isUnderWay: true, waitsFor: new Set() };
    if (asker?.isUnderWay) asker.waitsFor.add(creation);
    return store.obtain(bean, (owner) => {
      creations.set(bean, creation);
      return always(
        () => frames.run(frames.current.withCreation(creation), () => this.create(bean, owner, store)),
        () => {
          creations.delete(bean);
          creation.isUnderWay = false;
          creation.waitsFor.clear();
        },
      );
    });
  }
}

function refuseCycle(wanted: ScopedCreation, asker: ScopedCreation): void {
  const path =
    wanted === asker
      ? [wanted]
      : pathFrom(
          wanted,
          ({ waitsFor }) => [...waitsFor],
          (one) => one === asker,
        );
  if (path.length === 0) return;
  const labels = [...path, wanted].map(({ bean }) => bean.label);
  throw new Error(
    `${wanted.bean.label} was used while it was being built, and each of these needs the next first: ${labels.join(' -> ')}. Move one of these uses out of its constructor, producer or @PostConstruct() method.`,
  );
}

/** A producer, a factory or a `@PostConstruct()` method runs for it, which may use what it was given, or be asynchronous. */
function runsCode({ form, model, interception }: Bean): boolean {
  const intercepts =
    interception !== undefined && interception.aroundConstruct.length + interception.postConstruct.length > 0;
  return form !== 'class' || model.callbacks.postConstruct.length > 0 || intercepts;
}

function mayWait(bean: Bean): boolean {
  return runsCode(bean) || bean.points.some((point) => targetsOf(point).some(isOwned));
}

/** Only an emitted return type shows that a method which is not `async` gives no promise. */
function mayBeAsynchronous(bean: Bean): boolean {
  const member = bean.producer?.member;
  if (!member || member.isField || bean.points.some((point) => targetsOf(point).some(isOwned))) return mayWait(bean);
  const holder = holderOf(member);
  const returned = emittedReturnType(holder, member.key);
  return isAsynchronous(holder, member.key) || returned === undefined || returned === Object;
}

/** Each comes after those that it needs itself. One that needs `root` in turn cannot come first, and is left out. */
const awaitedDependenciesOf = memoized((root: Bean): readonly Bean[] => {
  const found: Bean[] = [];
  const seen = new Set([root]);
  const needsRoot = (bean: Bean) => pathFrom(bean, builtWith, (other) => other === root).length > 0;
  const visit = (bean: Bean, isUsed: boolean): void => {
    for (const next of builtWith(bean)) {
      if (seen.has(next) || !(isUsed || isOwned(next))) continue;
      seen.add(next);
      // What a creation uses may in turn use anything that it has injected.
      visit(next, isUsed || runsCode(next));
      if (next.scope === 'contextual' && mayBeAsynchronous(next) && !needsRoot(next)) found.push(next);
    }
  };
  if (isBuiltOnDemand(root)) visit(root, runsCode(root));
  return found;
});

const isBuiltOnDemand = (bean: Bean): boolean => bean.scope === 'contextual' || isOwned(bean);

/** What a singleton injects is not followed: it serves many purposes, and this creation may need none of it. */
function builtWith({ points, producer }: Bean): Bean[] {
  const declaring = producer?.member.isStatic === false ? [producer.declaring] : [];
  return [...points.flatMap((point) => targetsOf(point)), ...declaring].filter(isBuiltOnDemand);
}

/** The `@Preload()` beans that these beans can come to use, each after those that it can use itself. */
export function preloadedBeansBehind(roots: readonly Bean[]): Bean[] {
  return successorsFirst(roots, usableBy).filter(({ traits, scope }) => traits.preload && scope === 'contextual');
}

type PreparedCreation = (owner: Lifetime) => ManagedInstance;

/**
 * The creation path of a scoped bean for which only construction and injection have anything to do, as is true of most.
 * What it injects is found once, so that a request pays for its constructor and little else. Undefined for any other bean.
 */
function prepareCreation(container: Container, bean: Bean): PreparedCreation | undefined {
  const { form, model, points, interception, traits, scopeType, construction } = bean;

  if (form !== 'class' || interception || hasLifecycleCallbacks(model) || traits.autoClose || isStoredScope(scopeType))
    return undefined;
  if (bean.dormant || construction?.referencedEarly || construction?.early.size) return undefined;
  const sources = points.map((point) => sourceOf(container, point));
  if (!sources.every((source) => source !== undefined)) return undefined;

  const type = model.type as new (...args: unknown[]) => AnyObject;
  if (points.length === 0) return () => unmanaged(new type());
  return (owner) => {
    const values = sources.map((source) => source(owner));
    const instance = new type(...argumentsFrom(points, values));
    injectProperties(bean, instance, values);
    return unmanaged(instance);
  };
}

/** Undefined unless the point's value is at hand, and needs no destroying. */
function sourceOf(container: Container, { injection }: Point): ((owner: Lifetime) => unknown) | undefined {
  if (injection.kind !== 'bean') return undefined;
  const { bean } = injection;
  const obtain = (owner: Lifetime) => withoutWaiting(container.obtain(bean, { owner }), bean).value;
  if (bean.provider.role === 'request') return obtain;
  const isFixed = bean.scope === 'contextual' || (isShared(bean) && container.nest.peek(bean) !== undefined);
  if (!isFixed || bean.provider.role === 'inquirer') return undefined;
  const value = obtain(container.lifetime);
  return () => value;
}
