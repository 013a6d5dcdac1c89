import { reachableFrom } from '../deployment/graph/components.js';
import type { Bean } from '../deployment/model.js';
import { possibleTargetsOf } from '../deployment/resolution/resolve-points.js';
import { memoized } from '../helpers/collections.js';
import { andThen, inOrder, isPromise, type Eventually } from '../helpers/promises.js';
import type { ContextualInstance } from '../interception/scoped-method.js';
import { Lifetime } from './lifetime.js';

/** A built object, and what is destroyed with it. */
export interface ManagedInstance extends ContextualInstance {
  readonly lifetime: Lifetime | undefined;
}

/** The building of one scoped bean in one context. */
export interface ScopedCreation {
  readonly bean: Bean;
  isUnderWay: boolean;
  /** The creations whose beans it has asked for. */
  readonly waitsFor: Set<ScopedCreation>;
}

/** The instances of one context. */
export class Store {
  /** It stays active while it is being destroyed, so that a destructor can use the other beans. */
  active = true;
  isBeingDestroyed = false;
  /** Those that are under way, and may turn out to be asynchronous. */
  creations: Map<Bean, ScopedCreation> | undefined;
  /** Oldest first. A bean that is being built has its place already, and nothing in it. */
  private entries: Map<Bean, ManagedInstance | undefined> | undefined;
  private othersLifetime: Lifetime | undefined;
  private pending: Map<Bean, Promise<ManagedInstance>> | undefined;

  constructor(private readonly beansLifetime = new Lifetime()) {}

  /** Owns what is not one of the context's beans but ends with it, such as a provider of Nest's `Scope.REQUEST`. */
  get lifetime(): Lifetime {
    return (this.othersLifetime ??= new Lifetime());
  }

  /** Its end has something to wait for or to destroy. */
  get hasWork(): boolean {
    return (this.pending?.size ?? 0) > 0 || this.othersLifetime?.hasWork === true || this.beansLifetime.hasWork;
  }

  peek(bean: Bean): ManagedInstance | undefined {
    return this.entries?.get(bean);
  }

  obtain(bean: Bean, create: (owner: Lifetime) => Eventually<ManagedInstance>): Eventually<ManagedInstance> {
    if (this.entries?.has(bean)) return this.peek(bean) ?? this.pending?.get(bean) ?? refuseReentry(bean);
    this.put(bean, undefined);
    try {
      const created = create(this.beansLifetime);
      if (!isPromise(created)) {
        this.put(bean, created);
        return created;
      }
      const built = this.whenBuilt(bean, created);
      (this.pending ??= new Map()).set(bean, built);
      return built;
    } catch (error) {
      this.entries?.delete(bean);
      throw error;
    }
  }

  /** The next use builds a new instance. */
  evict(bean: Bean): Eventually<void> {
    const managed = this.peek(bean);
    if (managed) this.entries?.delete(bean);
    return managed?.lifetime?.end();
  }

  end(): Eventually<void> {
    if (this.pending?.size) return Promise.allSettled(this.pending.values()).then(() => this.end());
    this.isBeingDestroyed = true;
    // A destructor may build something new, so look again afterwards.
    if (this.hasWork) return andThen(this.destroy(), () => this.end());
    this.active = false;
    this.entries = undefined;
    return undefined;
  }

  private put(bean: Bean, managed: ManagedInstance | undefined): void {
    (this.entries ??= new Map()).set(bean, managed);
  }

  private destroy(): Eventually<void> {
    const destroyBeans = () => {
      const beans = [...(this.entries?.keys() ?? [])].filter((bean) => this.peek(bean)?.lifetime?.hasWork);
      return inOrder(inDestructionOrder(beans), (bean) => this.peek(bean)?.lifetime?.end());
    };
    return andThen(andThen(this.lifetime.end(), destroyBeans), () => this.beansLifetime.end());
  }

  private async whenBuilt(bean: Bean, created: Promise<ManagedInstance>): Promise<ManagedInstance> {
    try {
      const managed = await created;
      this.put(bean, managed);
      return managed;
    } catch (error) {
      this.entries?.delete(bean);
      throw error;
    } finally {
      this.pending?.delete(bean);
    }
  }
}

function refuseReentry({ label }: Bean): never {
  throw new Error(
    `${label} was used while it was being built, by something that its constructor or @PostConstruct() called.`,
  );
}

/** What a bean's destructor could use, directly or through other beans. */
const usableByDestructorOf = memoized((bean: Bean) =>
  reachableFrom([bean], ({ points, producer }) => {
    const targets = [...points, ...(producer?.disposer?.points ?? [])].flatMap(possibleTargetsOf);
    return producer ? [...targets, producer.declaring] : targets;
  }),
);

/**
 * Consumers before what they inject, and otherwise the newest first. Age alone would not do: a scoped dependency
 * is built on first use, and so after its consumer.
 */
function inDestructionOrder(oldestFirst: readonly Bean[]): Bean[] {
  const left = [...oldestFirst].reverse();
  const isNeeded = (bean: Bean) =>
    left.some((other) => usableByDestructorOf(other).has(bean) && !usableByDestructorOf(bean).has(other));
  const ordered: Bean[] = [];
  while (left.length > 0) {
    const next = left.findIndex((bean) => !isNeeded(bean));
    ordered.push(...left.splice(next, 1));
  }
  return ordered;
}

/** A store that ends by itself: whoever still needs it calls `retain()`, and the last `release()` destroys it. */
export class Context extends Store {
  private retainCount = 1;

  constructor(
    private readonly destroyer: { end(context: Context): Eventually<void> },
    beansLifetime?: Lifetime,
  ) {
    super(beansLifetime);
  }

  get isOpen(): boolean {
    return this.retainCount > 0;
  }

  /** False if the context has ended or begun to, and then `release()` must not be called. */
  retain(): boolean {
    if (this.retainCount === 0) return false;
    this.retainCount++;
    return true;
  }

  /** Never fails. */
  release(): Eventually<void> {
    return --this.retainCount === 0 ? this.destroyer.end(this) : undefined;
  }

  /** Returns a promise to use in place of the given one, so that an ignored rejection is still reported. */
  retainUntil<T>(pending: Promise<T>): Promise<T> {
    if (!this.retain()) return pending;
    return pending.then(
      (value) => {
        void this.release();
        return value;
      },
      (error: unknown) => {
        void this.release();
        throw error;
      },
    );
  }
}
