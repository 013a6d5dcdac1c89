import { builtInTypeOf, type BeanType, type Class, type Token } from '../annotations/bean-type.js';
import { Default } from '../annotations/qualifiers.js';
import type { Annotation } from '../annotations/types.js';
import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import { decorationOfEvent, type Deployment } from '../deployment/deploy.js';
import { absentBean } from '../deployment/discovery/bean-defining.js';
import { pointsOf } from '../deployment/discovery/bean-facts.js';
import type { Archive } from '../deployment/input.js';
import { isEnabled, isOwned, isSingleton, type Bean, type Point } from '../deployment/model.js';
import { toProblem, type Finding } from '../deployment/problems/problem.js';
import { ambiguous, unsatisfied } from '../deployment/resolution/near-misses.js';
import { survivorsOf } from '../deployment/resolution/ranking.js';
import type { Query } from '../deployment/resolution/resolver.js';
import { memoized } from '../helpers/collections.js';
import { isSameBean, uninstrumented } from '../helpers/instrumented.js';
import { andThen, isPromise, type Eventually } from '../helpers/promises.js';
import { BeanHandle } from './bean-handle.js';
import { withoutWaiting, type BuiltInBean, type Container, type CreationalContext } from './container.js';
import { AmbiguousResolutionError, Instance, UnsatisfiedResolutionError, type Handle } from './instance.js';
import { readSelection, SelectionCache } from './selection.js';

/** What a lookup shares with the children that `select()` makes. */
export class LookupRoot {
  // A dependent producer may give one value twice, and each time has its own lifetime.
  private readonly objects = new WeakMap<object, Lifetime[]>();
  private readonly primitives = new Map<unknown, Lifetime[]>();

  /** With no `point`, the lookup sees the whole application. */
  constructor(
    readonly container: Container,
    readonly owner: Lifetime,
    readonly point: Point | undefined,
  ) {}

  note(bean: Bean, { value, lifetime }: ManagedInstance): unknown {
    if (!lifetime || bean.dormant) return value;
    // An object with nothing to destroy yet may get something later, through a lookup of its own.
    if (Object(value) !== value && !lifetime.hasWork) return value;
    const made = this.madeLike(value);
    const lifetimes = made.get(value as object) ?? [];
    if (lifetimes.at(-1)?.hasWork === false) lifetimes.pop();
    lifetimes.push(lifetime);
    made.set(value as object, lifetimes);
    return value;
  }

  take(value: unknown): Lifetime | undefined {
    const made = this.madeLike(value);
    const lifetimes = made.get(value as object);
    if (lifetimes?.length === 1) made.delete(value as object);
    return lifetimes?.pop();
  }

  private madeLike(value: unknown): WeakMap<object, Lifetime[]> {
    return Object(value) === value ? this.objects : this.primitives;
  }
}

export function soleWinner(query: Query, winners: readonly Bean[], { resolver, beans }: Deployment): Bean {
  const [winner] = winners;
  if (!winner) throw new UnsatisfiedResolutionError(toProblem(unsatisfied(query, resolver, beans)).message);
  if (winners.length > 1) throw new AmbiguousResolutionError(toProblem(ambiguous(query, winners)).message);
  return winner;
}

interface Resolved {
  readonly deployment: Deployment;
  readonly winners: readonly Bean[];
  /** What iteration gives. */
  all?: readonly Bean[];
}

const resolutionsIn = memoized((_: Deployment) => new SelectionCache<Archive | undefined, Resolved>());

function resolveIn(deployment: Deployment, query: Query): Resolved {
  return resolutionsIn(deployment).get(query.from, query.token, query.qualifiers, () => {
    const { winners } = deployment.resolver.resolve(query);
    const isEvent = winners.length === 0 && builtInTypeOf(query.token) === 'Event';
    return { deployment, winners: isEvent ? [eventBean(deployment, query.token as Class)] : winners };
  });
}

/** A filter that lets each object through once. A factory may hand out another bean's, which is known only now. */
export function withoutRepeats(): (value: unknown) => boolean {
  const seen = new Set<unknown>();
  return (value) => {
    const object = uninstrumented(value);
    if (seen.has(object)) return false;
    if (Object(object) === object) seen.add(object);
    return true;
  };
}

const mayGiveNothing = (bean: Bean): boolean => isOwned(bean) && bean.form !== 'class';

export class Lookup<T> extends Instance<T> {
  // Truly private, so that logging or serializing a bean does not take in the whole application.
  readonly #root: LookupRoot;
  readonly #query: Query;
  readonly #creational: CreationalContext;
  #resolved: Resolved | undefined;

  constructor(root: LookupRoot, token: Token, qualifiers: readonly Annotation[]) {
    super();
    this.#root = root;
    this.#query = { token, qualifiers, from: root.point?.owner.archive };
    this.#creational = { owner: root.owner, injectedAt: { token, qualifiers, point: root.point } };
  }

  get(): T {
    return this.getBean(this.winner());
  }

  async resolve(): Promise<T> {
    return this.resolveBean(this.winner());
  }

  select(...qualifiers: Annotation[]): Instance<T>;
  select<U extends T>(type: BeanType<U>, ...qualifiers: Annotation[]): Instance<U>;
  select(...args: unknown[]): Instance<T> {
    const { token = this.#query.token, qualifiers } = readSelection(this.#query.qualifiers, args);
    return new Lookup(this.#root, token, qualifiers);
  }

  isUnsatisfied(): boolean {
    return this.winners().length === 0;
  }

  isAmbiguous(): boolean {
    return this.winners().length > 1;
  }

  isResolvable(): boolean {
    return this.winners().length === 1;
  }

  async destroy(instance: T): Promise<void> {
    const { container } = this.#root;
    const lifetime = this.#root.take(instance);
    if (lifetime) return lifetime.end();
    // A dependent producer may give nothing, and whoever looked it up destroys that like any other result.
    if ((instance === null || instance === undefined) && !this.beans().some(mayGiveNothing))
      throw new TypeError(`destroy() was given ${String(instance)}. Pass an object that this lookup gave.`);
    const scoped = container.beanBehind(instance);
    if (scoped) return container.contexts.storeFor(scoped).evict(scoped);
    const shared = this.beans().find(
      (bean) => isSingleton(bean) && isSameBean(container.nest.peek(bean)?.value, instance),
    );
    if (shared)
      throw new Error(
        `${shared.label} has one instance for the life of the application, which cannot be destroyed early.`,
      );
  }

  getHandle(): Handle<T> {
    return new BeanHandle(this, this.winner());
  }

  handles(): Iterable<Handle<T>> {
    return {
      [Symbol.iterator]: () =>
        this.beans()
          .map((bean) => new BeanHandle(this, bean))
          .values(),
    };
  }

  *[Symbol.iterator](): Iterator<T> {
    const isNew = withoutRepeats();
    for (const bean of this.beans()) {
      const value = this.getBean(bean);
      if (isNew(value)) yield value;
    }
  }

  getBean(bean: Bean): T {
    const obtained = this.builtIn(bean) ?? this.#root.container.obtain(bean, this.#creational);
    // The caller gets an error, so nobody could ever destroy this object.
    if (isOwned(bean) && isPromise(obtained))
      void obtained.then(
        ({ lifetime }) => lifetime?.end(),
        () => undefined,
      );
    return this.#root.note(bean, withoutWaiting(obtained, bean)) as T;
  }

  async resolveBean(bean: Bean): Promise<T> {
    const { container, owner } = this.#root;
    const obtained =
      this.builtIn(bean) ??
      andThen(container.scoped.buildDependenciesOf(bean), () => container.obtainReady(bean, this.#creational));
    const managed = isPromise(obtained) ? await container.monitor.waitFor(bean, owner, obtained) : obtained;
    return this.#root.note(bean, managed) as T;
  }

  /** The only bean that a lookup gives though it is not enabled is the one that stands for `Event`. */
  private builtIn(bean: Bean): Eventually<ManagedInstance> | undefined {
    const { container, point, owner } = this.#root;
    return isEnabled(bean) ? undefined : lookUpEvent(container, bean, this.#query, point, owner);
  }

  private beans(): readonly Bean[] {
    const resolved = this.resolution();
    if (!resolved.all) {
      const survivors = survivorsOf(resolved.deployment.resolver.matches(this.#query), this.#query.from);
      resolved.all = survivors.length > 0 ? survivors : resolved.winners;
    }
    return resolved.all;
  }

  private winners(): readonly Bean[] {
    return this.resolution().winners;
  }

  /** It holds until a lazily loaded module changes the deployment. */
  private resolution(): Resolved {
    const { deployment } = this.#root.container;
    if (this.#resolved?.deployment !== deployment) this.#resolved = resolveIn(deployment, this.#query);
    return this.#resolved;
  }

  private winner(): Bean {
    return soleWinner(this.#query, this.winners(), this.#root.container.deployment);
  }
}

/** What a lookup of `Event` resolves to. No provider stands for it, unless a test has overridden it. */
export function eventBean({ resolver, archives }: Deployment, type: Class): Bean {
  const home = archives.find(({ internal }) => internal) as Archive;
  return resolver.overrideOf(type) ?? absentBean(type, 'is built in', home);
}

/** The `Event` that a point with the lookup's qualifiers would get. `lookup` is absent for `BeanManager`'s. */
export function lookUpEvent(
  container: Container,
  bean: Bean,
  { token, qualifiers }: Query,
  lookup: Point | undefined,
  owner: Lifetime,
): Eventually<ManagedInstance> {
  const isImplied = !lookup?.qualifiers.length;
  const written = qualifiers.filter(({ annotationType }) => !isImplied || annotationType !== Default);
  const spec = { position: 0, optional: false, forward: false, ...lookup, token, qualifiers: written };
  const [point] = pointsOf(lookup?.owner ?? bean, [spec], lookup?.method) as [Point];
  const findings: Finding[] = [];
  const decoration = decorationOfEvent(point, container.deployment, (finding) => findings.push(finding));
  container.nest.enforce(findings);
  point.injection = { kind: 'event', decoration };
  return (container.builtInBeans.get('event') as BuiltInBean)(point, { owner });
}
