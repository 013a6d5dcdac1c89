import type { Lifetime } from '../contexts/lifetime.js';
import type { Deployment } from '../deployment/deploy.js';
import { pathFrom, reachableFrom } from '../deployment/graph/components.js';
import { awaitedBy, edgesOf } from '../deployment/graph/edges.js';
import { isShared, type Bean } from '../deployment/model.js';
import { dependenciesOf } from '../deployment/resolution/resolve-points.js';
import { memoized } from '../helpers/collections.js';
import { logger } from '../helpers/log.js';
import { andThen, attempt, inOrder, isPromise, settled, settlesWithin, type Eventually } from '../helpers/promises.js';

const PATIENCE_SECONDS = 5;

interface Creation {
  readonly bean: Bean;
  readonly lifetime: Lifetime;
  /** The beans that it has asked for with `resolve()`. */
  readonly asked: Set<Bean>;
}

/** The part of `Container` that this needs. */
interface StartingContainer {
  readonly deployment: Deployment;
  readonly isStarting: boolean;
  readonly nest: { peek(bean: Bean): object | undefined; load(bean: Bean): Promise<unknown> };
}

/** Nest gives out a provider that has a `forwardRef` before it has constructed it. */
const isGivenOutEarly = (bean: Bean): boolean =>
  !bean.construction &&
  bean.disabled === undefined &&
  isShared(bean) &&
  dependenciesOf(bean).some(({ forward }) => forward);

const hasForwardReferences = memoized(({ beans }: Deployment) => beans.some(isGivenOutEarly));

/** Watches what start-up is building, so that it neither hangs in silence nor leaves anything behind if it fails. */
export class StartUpMonitor {
  private readonly underWay = new Map<Creation, Promise<unknown>>();
  private readonly onTheStack: Creation[] = [];
  private readonly abandoned: Lifetime[] = [];

  constructor(private readonly container: StartingContainer) {}

  /** If `create` fails, what was built for it is destroyed, and the error goes to whoever asked. */
  run<T>(bean: Bean, lifetime: Lifetime, create: () => Eventually<T>): Eventually<T> {
    // Nest goes on building the other providers after one has failed.
    if (isShared(bean) && this.abandoned.some((owner) => lifetime.isWithin(owner)))
      throw new Error(`${bean.label} was not built, as start-up has failed.`);
    return attempt(this.container.isStarting ? () => this.track(bean, lifetime, create) : create, (error) => {
      void lifetime.end();
      throw error;
    });
  }

  /** Waits for a bean that the owner of `lifetime` has asked for, unless that bean is waiting for that owner. */
  async waitFor<T>(bean: Bean, lifetime: Lifetime, pending: Promise<T>): Promise<T> {
    if (!this.container.isStarting) return pending;
    const callers = [...this.onTheStack];
    // Refused or not, it may still fail, and start-up reports that by itself.
    pending.catch(() => undefined);
    // After this, a caller that was built without waiting is no longer under way.
    await Promise.resolve();
    const waiters = [...this.underWay.keys()].filter(
      (creation) => callers.includes(creation) || lifetime.isWithin(creation.lifetime),
    );
    this.refuseDeadlock(bean, waiters);
    for (const { asked } of waiters) asked.add(bean);
    // A caller that came through another bean after an await is unknown, so all that can be done is to say so.
    const reminder = setTimeout(() => this.remind(bean), PATIENCE_SECONDS * 1000);
    return pending.finally(() => clearTimeout(reminder));
  }

  /** Destroys what a failed start-up has built, after giving what is still being built some time to finish. */
  async abandon(owner: Lifetime): Promise<void> {
    this.abandoned.push(owner);
    const unfinished = () => [...this.underWay].filter(([{ lifetime }]) => lifetime.isWithin(owner));
    await settlesWithin(PATIENCE_SECONDS * 1000, Promise.all(unfinished().map(([, finished]) => finished)));
    for (const [{ lifetime }, finished] of unfinished()) void finished.then(() => lifetime.end());
    await owner.end();
  }

  private track<T>(bean: Bean, lifetime: Lifetime, create: () => Eventually<T>): Eventually<T> {
    const creation: Creation = { bean, lifetime, asked: new Set() };
    const constructed = inOrder(this.unconstructedBelow(bean), (other) => settled(this.container.nest.load(other)));
    const created = andThen(constructed, () => {
      this.onTheStack.push(creation);
      try {
        return create();
      } finally {
        this.onTheStack.pop();
      }
    });
    if (isPromise(created)) {
      const finish = () => this.underWay.delete(creation);
      this.underWay.set(creation, created.then(finish, finish));
    }
    return created;
  }

  /** A `@PostConstruct()` method or a producer may use its dependencies, so none may be a placeholder. */
  private unconstructedBelow(bean: Bean): Bean[] {
    if (!bean.producer && bean.model.callbacks.postConstruct.length === 0) return [];
    const { deployment, nest } = this.container;
    if (!hasForwardReferences(deployment)) return [];
    return [...reachableFrom(awaitedBy(bean), awaitedBy)].filter(
      (other) => isGivenOutEarly(other) && !nest.peek(other),
    );
  }

  private refuseDeadlock(wanted: Bean, waiters: readonly Creation[]): void {
    const isWaiter = (bean: Bean) => isShared(bean) && waiters.some((waiter) => waiter.bean === bean);
    const successors = (bean: Bean): Bean[] => [
      // Start-up waits only for the reference of a contextual bean, and `resolve()` for an instance.
      ...(bean === wanted && bean.scope === 'contextual' ? edgesOf(bean).map(({ to }) => to) : awaitedBy(bean)),
      ...[...this.underWay.keys()].flatMap((creation) => (creation.bean === bean ? [...creation.asked] : [])),
    ];
    const path = (isWaiter(wanted) ? [wanted] : pathFrom(wanted, successors, isWaiter)).map(({ label }) => label);
    const waiter = path.at(-1);
    if (waiter === undefined) return;
    throw new Error(
      `${waiter} cannot wait for ${wanted.label} while it is being built, as each of these needs the next first: ${[waiter, ...path].join(' -> ')}. Call resolve() later, in onModuleInit() or an observer of Startup.`,
    );
  }

  private remind({ label }: Bean): void {
    const starting = [...new Set([...this.underWay.keys()].map(({ bean }) => bean.label))];
    const still = starting.length > 0 ? ` Still being built: ${starting.join(', ')}.` : '';
    logger.warn(
      `Start-up has waited ${PATIENCE_SECONDS} seconds for resolve() to give ${label}.${still} If ${label} needs the provider that is awaiting it, this will never end: call resolve() in onModuleInit() instead.`,
    );
  }
}
