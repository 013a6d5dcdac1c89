import type { DynamicModule, FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import { Lifetime } from '../../contexts/lifetime.js';
import { DURABLE_EVENTS } from '../../deployment/durable-observers.js';
import type { DurableQueue, PackedEvent } from '../../events/background.js';
import type { Delivery } from '../../events/routes.js';
import type { Application } from '../../nest/application.js';
import { APPLICATION } from '../../nest/tokens.js';
import { JobFormat, type Job } from './job-format.js';
import { JobRunner } from './job-runner.js';

/** A killed process's jobs go to another once their locks have lapsed and a check has noticed. */
export const LOCK_MS = 15_000;
export const STALL_CHECK_MS = 5000;
/** How long shutdown waits for the queue to record the last outcomes. */
export const FLUSH_MS = 2000;

/** Takes jobs from a queue, and records what became of them. */
export interface Consumer {
  /** Takes no more. */
  pause(): void;
  /** Waits, for a bounded time, until the queue knows the outcome of every job that was taken. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

/** Stores one job for each durable observer of an event, so that each is retried by itself. */
export abstract class BackEnd implements DurableQueue {
  protected readonly runner: JobRunner;
  private readonly format: JobFormat;
  private consumer: Consumer | undefined;

  constructor(
    readonly moduleName: string,
    protected readonly application: Application,
    private readonly consumes: boolean,
  ) {
    this.format = new JobFormat(application);
    this.runner = new JobRunner(application.events, this.format);
    application.events.dispatcher.background.queue = this;
    // This ends after Nest's own shutdown hooks, which may still fire events, and also when start-up fails.
    new Lifetime(application.lifetime).onEnd(moduleName, async () => {
      await this.consumer?.close();
      await this.disconnect();
    });
  }

  /** Makes it ready to store events. */
  abstract connect(): Promise<void>;
  protected abstract disconnect(): Promise<void>;
  protected abstract packed(jobs: readonly Job[]): PackedEvent;
  protected abstract consume(): Consumer;

  pack({ route, metadata }: Delivery, payload: unknown): PackedEvent {
    const data = this.format.write(metadata, payload);
    return this.packed(route.durable.map(({ durableId }) => ({ name: durableId as string, data })));
  }

  start(): Promise<void> {
    if (this.consumes) this.consumer ??= this.consume();
    return Promise.resolve();
  }

  pause(): void {
    this.consumer?.pause();
  }

  async flush(): Promise<void> {
    await this.consumer?.flush();
  }
}

const OPTIONS = Symbol('nestjs-cdi:durable-events-options');

/** The module of one back end. Its options come from a factory, since Nest may serialize a value to identify it. */
export function backEndModule(
  module: Type,
  moduleName: string,
  {
    imports = [],
    useFactory,
    inject,
  }: Pick<ModuleMetadata, 'imports'> & Pick<FactoryProvider, 'useFactory' | 'inject'>,
  create: (application: Application, options: unknown) => BackEnd,
): DynamicModule {
  const connect = async (options: unknown, application: Application | undefined) => {
    const other = application?.events.dispatcher.background.queue as BackEnd | undefined;
    if (other && other.moduleName !== moduleName) {
      throw new Error(
        `${other.moduleName} and ${moduleName} are both imported, but durable events go through one queue. Remove one of them, once its queue is empty.`,
      );
    }
    if (!application || application.events.isLive || other) {
      throw new Error(`Import ${moduleName} once, beside CdiModule.forRoot(), in a module that is not loaded lazily.`);
    }
    const backEnd = create(application, options);
    await backEnd.connect();
    // Jobs wait until every onModuleInit has run.
    return { onApplicationBootstrap: () => backEnd.start() };
  };
  return {
    module,
    imports,
    providers: [
      { provide: OPTIONS, useFactory, inject },
      { provide: DURABLE_EVENTS, useFactory: connect, inject: [OPTIONS, { token: APPLICATION, optional: true }] },
    ],
  };
}
