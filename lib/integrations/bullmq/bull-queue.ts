import { Queue } from 'bullmq';
import { Lifetime } from '../../contexts/lifetime.js';
import { messageOf, type DurableQueue } from '../../events/background.js';
import type { Delivery } from '../../events/routes.js';
import { settlesWithin } from '../../helpers/promises.js';
import type { Application } from '../../nest/application.js';
import { JobFormat, QUEUE_NAME, type JobData } from '../durable-events/job-format.js';
import { Consumer } from './consumer.js';
import type { CdiBullOptions } from './options.js';

/** Stores one job for each durable observer of an event, so that each is retried by itself. */
export class BullQueue implements DurableQueue {
  private readonly format: JobFormat;
  private readonly producer: Producer;
  private consumer: Consumer | undefined;

  constructor(
    private readonly application: Application,
    private readonly options: Required<CdiBullOptions>,
  ) {
    this.format = new JobFormat(application);
    this.producer = new Producer(options);
    application.events.dispatcher.background.queue = this;
    // This ends after Nest's own shutdown hooks, which may still fire events, and also when start-up fails.
    new Lifetime(application.lifetime).onEnd('CdiBullModule', async () => {
      await Promise.all([this.consumer?.close(), this.producer.close()]);
    });
  }

  pack({ route, metadata }: Delivery, payload: unknown): () => Promise<void> {
    const data = this.format.write(metadata, payload);
    return () => this.producer.store(route.durable.map(({ durableId }) => ({ name: durableId as string, data })));
  }

  startWorking(): void {
    this.consumer ??= new Consumer(this.application.events, this.format, this.options);
  }

  pause(): void {
    this.consumer?.pause();
  }
}

const STORE_TIMEOUT_MS = 5000;
const FIRST_BACKOFF_MS = 1000;

/** Adds jobs to the queue. Left to itself, BullMQ would wait for ever for a Redis that is down. */
class Producer {
  private readonly queue: Queue;
  /** Resolves when the first attempt to connect has succeeded or failed. */
  private readonly firstContact: Promise<void>;
  private hasConnected = false;
  private isClosed = false;
  private lastError: unknown;

  constructor({ connection, prefix, attempts }: Required<CdiBullOptions>) {
    const isClient = 'duplicate' in connection;
    this.queue = new Queue(QUEUE_NAME, {
      connection: isClient ? connection : { ...connection, enableOfflineQueue: false },
      prefix,
      // The worker checks it. Here, a connection lost during the check would leave the queue broken for good.
      skipVersionCheck: true,
      defaultJobOptions: {
        attempts,
        backoff: { type: 'exponential', delay: FIRST_BACKOFF_MS },
        removeOnComplete: true,
        removeOnFail: false,
      },
    });
    this.firstContact = new Promise((resolve) => {
      const fail = (error: unknown) => {
        this.lastError = error;
        resolve();
      };
      this.queue.on('error', fail);
      this.queue.waitUntilReady().then(() => {
        this.hasConnected = true;
        resolve();
      }, fail);
    });
  }

  async store(jobs: { name: string; data: JobData }[]): Promise<void> {
    try {
      if (this.isClosed) throw new Error('the application has shut down');
      const isInTime =
        (this.hasConnected || (await settlesWithin(STORE_TIMEOUT_MS, this.firstContact))) &&
        (await settlesWithin(STORE_TIMEOUT_MS, this.add(jobs)));
      if (!isInTime) throw new Error(`it gave no answer within ${STORE_TIMEOUT_MS / 1000} seconds`);
    } catch (cause) {
      throw new Error(`The event could not be stored in Redis: ${messageOf(cause)}`, { cause });
    }
  }

  /** By force: a polite close is a command, which a Redis that is down would never answer. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.queue.getBackend().close(true);
  }

  private async add(jobs: { name: string; data: JobData }[]): Promise<void> {
    if (!this.hasConnected) throw this.lastError;
    await this.queue.addBulk(jobs);
  }
}
