import { LazyModuleLoader } from '@nestjs/core';
import type { Token } from '../annotations/bean-type.js';
import { Shutdown, Startup } from '../annotations/observes.js';
import { ApplicationScoped, BeforeDestroyed, Destroyed, Initialized } from '../annotations/scopes.js';
import type { Annotation } from '../annotations/types.js';
import { BeanContainer } from '../container/bean-container.js';
import type { ContextEvent } from '../contexts/announcer.js';
import { Lifetime } from '../contexts/lifetime.js';
import { withdraw, type DeployResult } from '../deployment/deploy.js';
import type { Archive } from '../deployment/input.js';
import { isEnabled, type Bean } from '../deployment/model.js';
import { ApplicationEvents } from '../events/application-events.js';
import { logFailure } from '../helpers/log.js';
import type { Eventually } from '../helpers/promises.js';
import { isDriver } from '../transactions/drivers.js';
import { TransactionManager } from '../transactions/transaction-manager.js';

/** All the run-time state of one Nest application: its container, with transactions and events on top. */
export class Application extends BeanContainer {
  readonly transactions: TransactionManager = new TransactionManager(this);
  readonly events = new ApplicationEvents(this, this.transactions);
  isClosed = false;
  private phase: 'built' | 'started' | 'stopping' = 'built';

  /**
   * Brings newly deployed archives to life around Nest's creation of their instances.
   * If that fails, what was built for them is destroyed, and an application that was running goes on without them.
   */
  async admit(
    outcome: DeployResult & { readonly mocks: ReadonlyMap<Token, unknown> },
    archives: readonly Archive[],
    createInstances: (owner: Lifetime) => Promise<void>,
  ): Promise<void> {
    const isLazy = outcome.deployment !== this.deployment;
    const enabled = outcome.added.filter(isEnabled);
    const involved = outcome.involved.filter(isEnabled);
    const owner = isLazy ? new Lifetime(this.lifetime) : this.lifetime;
    const gate = this.events.gateFor(archives, isLazy);
    this.deployment = outcome.deployment;
    this.transactions.takeMockFrom(outcome.mocks);
    for (const bean of enabled) this.prepareFor(bean);
    try {
      this.passes.add(enabled);
      await this.contexts.frames.outside(() => createInstances(owner)).finally(() => this.passes.delete(enabled));
      this.scoped.prepare(involved);
      for (const bean of involved) if (!this.creator.externals.sharingAnObject.has(bean)) this.events.listenTo(bean);
      this.transactions.checkOptionsOf(involved);
      await gate.open();
    } catch (error) {
      await this.monitor.abandon(owner);
      if (isLazy) this.deployment = withdraw(this.deployment, archives);
      else this.release();
      throw error;
    }
  }

  override prepareFor(bean: Bean): void {
    super.prepareFor(bean);
    // Without contexts, a request could not tell its own transaction from that of whoever continues it.
    this.contexts.enabled ||= isDriver(bean);
    // A context cannot be added to a request that is under way, as the one that loads the first scoped bean would be.
    this.contexts.enabled ||= bean.provider.dependencies.some(({ token }) => token === LazyModuleLoader);
  }

  async start(): Promise<void> {
    if (this.phase !== 'built') return;
    this.phase = 'started';
    await this.contextEvent(Initialized(ApplicationScoped)).fire({});
    await this.events.unqualified.fire(new Startup());
  }

  /** The first thing at shutdown, while every bean still works. */
  async beginShutdown(): Promise<void> {
    const wasStarted = this.phase === 'started';
    this.phase = 'stopping';
    if (wasStarted) await this.carryOn(() => this.events.unqualified.fire(new Shutdown()));
    await this.events.dispatcher.background.drain();
  }

  /** The last thing at shutdown, so that Nest's own hooks can still use every bean. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await this.contexts.drain();
    await this.events.dispatcher.background.drain();
    await this.carryOn(() => this.contextEvent(BeforeDestroyed(ApplicationScoped)).fire({}));
    await this.lifetime.end();
    await this.carryOn(() => this.contextEvent(Destroyed(ApplicationScoped)).fire({}));
    this.release();
  }

  protected contextEvent(qualifier: Annotation): ContextEvent {
    return this.events.contextEvent(qualifier);
  }

  private release(): void {
    this.isClosed = true;
    this.events.streams.completeAll();
    this.creator.wrapping.close();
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
