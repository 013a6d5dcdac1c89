import { Queue } from 'bullmq';
import { messageOf } from '../../events/background.js';
import { settlesWithin } from '../../helpers/promises.js';
import { QUEUE_NAME, type JobData } from '../durable-events/job-format.js';
import type { CdiBullOptions } from './options.js';

const PATIENCE_MS = 5000;
const FIRST_BACKOFF_MS = 1000;

/** Adds jobs to the queue. Left to itself, BullMQ would wait for ever for a Redis that is down. */
export class Producer {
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
        (this.hasConnected || (await settlesWithin(PATIENCE_MS, this.firstContact))) &&
        (await settlesWithin(PATIENCE_MS, this.add(jobs)));
      if (!isInTime) throw new Error(`it gave no answer within ${PATIENCE_MS / 1000} seconds`);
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
