import { Shutdown, Startup } from '../annotations/observes.js';
import { ApplicationScoped, BeforeDestroyed, Destroyed, Initialized } from '../annotations/scopes.js';
import { Instances } from '../container/bean-container.js';
import type { Host, Order, Supply } from '../container/container.js';
import { Injection } from '../container/injection.js';
import type { Instance } from '../container/instance.js';
import { Lookup, LookupRoot } from '../container/lookup.js';
import { needsContexts } from '../container/needs-contexts.js';
import { Creations } from '../container/start-up-monitor.js';
import { Contexts } from '../contexts/contexts.js';
import type { ScopeContext } from '../contexts/custom-scopes.js';
import { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import { withdraw, type Deployment, type DeployResult } from '../deployment/deploy.js';
import type { Archive } from '../deployment/input.js';
import type { Bean, Point } from '../deployment/model.js';
import { ApplicationEvents } from '../events/application-events.js';
import { logFailure } from '../helpers/log.js';
import type { Eventually } from '../helpers/promises.js';
import { TransactionDriver } from '../transactions/api.js';
import { TransactionManager } from '../transactions/transaction-manager.js';

/** All the run-time state of one Nest application. */
export class Application implements Supply {
  readonly lifetime = new Lifetime();
  readonly contexts = new Contexts((qualifier, payload) => this.events.announce(qualifier, payload));
  readonly creations: Creations = new Creations(this);
  readonly instances = new Instances(this);
  /** Sees the whole application. */
  readonly lookup: Instance<unknown>;
  readonly transactions = new TransactionManager(() => this.lookup.select(TransactionDriver).resolve());
  readonly events: ApplicationEvents;
  isClosed = false;
  private readonly injection = new Injection(this, this.instances, (point) => this.events.eventFor(point));
  private passes = 0;
  private phase: 'built' | 'started' | 'stopping' = 'built';

  constructor(
    public deployment: Deployment,
    readonly host: Host,
  ) {
    this.lookup = new Lookup(new LookupRoot(this, this.instances, this.lifetime, undefined), Object, []);
    this.events = new ApplicationEvents(this, this.transactions, this.lookup);
  }

  get isStarting(): boolean {
    return this.passes > 0;
  }

  obtain(bean: Bean, order: Order): Eventually<ManagedInstance> {
    return this.instances.obtain(bean, order);
  }

  obtainReady(bean: Bean, order: Order): Eventually<ManagedInstance> {
    return this.instances.obtainReady(bean, order);
  }

  valuesFor(points: readonly Point[], order: Order): Eventually<unknown[]> {
    return this.injection.valuesFor(points, order);
  }

  /**
   * Brings newly deployed archives to life around Nest's creation of their instances.
   * If that fails, what was built for them is destroyed, and an application that was running goes on without them.
   */
  async admit(
    outcome: DeployResult,
    archives: readonly Archive[],
    createInstances: (owner: Lifetime) => Promise<void>,
  ): Promise<void> {
    const isLazy = outcome.deployment !== this.deployment;
    const enabled = outcome.added.filter(({ disabled }) => disabled === undefined);
    const owner = isLazy ? new Lifetime(this.lifetime) : this.lifetime;
    const gate = this.events.gateFor(archives, isLazy);
    this.deployment = outcome.deployment;
    for (const bean of enabled) this.prepareFor(bean);
    try {
      this.passes++;
      await this.contexts
        .detached(() => this.transactions.suspended(() => createInstances(owner)))
        .finally(() => this.passes--);
      for (const bean of enabled) if (!this.instances.adoption.borrowers.has(bean)) this.events.listenTo(bean);
      await gate.open();
    } catch (error) {
      await this.creations.abandon(owner);
      if (isLazy) this.deployment = withdraw(this.deployment, archives);
      else this.release();
      throw error;
    }
  }

  /** Sets up the contexts that a bean needs, or supplies. */
  prepareFor(bean: Bean): void {
    this.contexts.enabled ||= needsContexts(bean);
    const scope = bean.producer ? undefined : bean.model.contextOf;
    if (scope) this.contexts.addContext(scope, () => this.host.peek(bean)?.value as ScopeContext | undefined);
  }

  async start(): Promise<void> {
    if (this.phase !== 'built') return;
    this.phase = 'started';
    await this.events.announce(Initialized(ApplicationScoped), {});
    await this.events.unqualified.fire(new Startup());
  }

  /** The first thing at shutdown, while every bean still works. */
  async beginShutdown(): Promise<void> {
    const wasStarted = this.phase === 'started';
    this.phase = 'stopping';
    if (wasStarted) await this.carryOn(() => this.events.unqualified.fire(new Shutdown()));
    await this.events.dispatcher.drain();
  }

  /** The last thing at shutdown, so that Nest's own hooks can still use every bean. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await this.contexts.drain();
    await this.events.dispatcher.drain();
    await this.carryOn(() => this.events.announce(BeforeDestroyed(ApplicationScoped), {}));
    await this.lifetime.end();
    await this.carryOn(() => this.events.announce(Destroyed(ApplicationScoped), {}));
    this.release();
  }

  private release(): void {
    this.isClosed = true;
    this.events.completeStreams();
    this.instances.wrapping.close();
    this.contexts.close();
    this.transactions.close();
  }

  private async carryOn(step: () => Eventually<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      logFailure('An observer of shutdown failed', error);
    }
  }
}
