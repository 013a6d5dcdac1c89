import { setTimeout as sleep } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { messageOf, type PackedEvent } from '../../events/background.js';
import { settlesWithin } from '../../helpers/promises.js';
import type { Application } from '../../nest/application.js';
import { BackEnd } from '../durable-events/back-end.js';
import { QUEUE_NAME, type Job } from '../durable-events/job-format.js';
import { connectionFor, LONGEST_RECONNECT_MS, Reopening } from './connection.js';
import { BullConsumer } from './consumer.js';
import { bracedPrefix, type CdiBullOptions } from './options.js';

const STORE_TIMEOUT_MS = 5000;
const RETRY_STORE_MS = 50;
const FIRST_BACKOFF_MS = 1000;
/** Unlike a closed or reset connection, these say that the next attempt to connect will fail too. */
const UNREACHABLE = ['ECONNREFUSED', 'ENOTFOUND', 'EHOSTUNREACH', 'ENETUNREACH'];
/** The answers of a Redis that is starting, failing over or moving keys. */
const PASSING = /^(?:LOADING|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|NOSCRIPT|BUSY)\b/;

/** Durable events in Redis. Left to itself, BullMQ would wait for ever for a Redis that is down. */
export class BullQueue extends BackEnd {
  private queue: Reopening<Queue> | undefined;
  private lastError: unknown;
  private unreachableAt = -Infinity;

  constructor(
    application: Application,
    private readonly options: Required<CdiBullOptions>,
  ) {
    super('CdiBullModule', application, options.consume);
  }

  /** Does not wait for Redis, so that the application starts without it. */
  connect(): Promise<void> {
    this.queue = new Reopening(() => this.open(), closeByForce, this.onError);
    return Promise.resolve();
  }

  protected async disconnect(): Promise<void> {
    await this.queue?.close();
  }

  protected consume(): BullConsumer {
    return new BullConsumer(this.runner, this.options);
  }

  protected packed(jobs: readonly Job[]): PackedEvent {
    return {
      store: (isCommitted) =>
        this.store(jobs, isCommitted).catch((cause: unknown) => {
          const advice = messageOf(cause).includes('CROSSSLOT')
            ? `. This Redis is a cluster: use prefix: '${bracedPrefix(this.options.prefix)}'.`
            : '';
          throw new Error(`The event could not be stored in Redis: ${messageOf(cause)}${advice}`, { cause });
        }),
    };
  }

  private open(): Queue {
    const { connection, prefix, attempts } = this.options;
    return new Queue(QUEUE_NAME, {
      // ioredis would send a waiting command long after its event had been reported as lost.
      connection: connectionFor(connection, { enableOfflineQueue: false }),
      prefix,
      skipVersionCheck: true,
      defaultJobOptions: {
        attempts,
        backoff: { type: 'exponential', delay: FIRST_BACKOFF_MS },
        removeOnComplete: true,
        removeOnFail: false,
      },
    }).on('error', this.onError);
  }

  private readonly onError = (error: unknown): void => {
    this.lastError = error;
    if (UNREACHABLE.includes((error as { code?: string } | undefined)?.code ?? '')) this.unreachableAt = Date.now();
    this.runner.logOutage(error);
  };

  /**
   * Waits out a reconnection. A Redis that is known to be down is waited for only after a commit, since any other
   * caller is told, and can decide for itself.
   */
  private async store(jobs: readonly Job[], isCommitted: boolean): Promise<void> {
    const deadline = performance.now() + STORE_TIMEOUT_MS;
    for (;;) {
      const { queue } = this;
      if (!queue || queue.isClosed) throw new Error('the application has shut down');
      let failure = this.lastError;
      try {
        if (queue.isReady) {
          if (await settlesWithin(deadline - performance.now(), add(queue.current, jobs))) return;
          failure = undefined;
        }
      } catch (error) {
        if (isRefusal(error)) throw error;
        failure = error;
      }
      const isDown = Date.now() - this.unreachableAt < 1.5 * LONGEST_RECONNECT_MS;
      const isLate = performance.now() + RETRY_STORE_MS > deadline;
      if (isDown && (isLate || !isCommitted)) throw this.lastError;
      if (isLate)
        throw (
          (failure as Error | undefined) ?? new Error(`it gave no answer within ${STORE_TIMEOUT_MS / 1000} seconds`)
        );
      await (queue.isReady ? sleep(RETRY_STORE_MS) : settlesWithin(RETRY_STORE_MS, queue.settled));
    }
  }
}

function add(queue: Queue, jobs: readonly Job[]): Promise<unknown> {
  const [first] = jobs;
  return first && jobs.length === 1 ? queue.add(first.name, first.data) : queue.addBulk([...jobs]);
}

/** Redis has answered, and would answer the same again. */
function isRefusal(error: unknown): boolean {
  return (error as Partial<Error> | undefined)?.name === 'ReplyError' && !PASSING.test(messageOf(error));
}

/** A polite close is a command, which a Redis that is down would never answer. */
function closeByForce(queue: Queue): Promise<void> {
  // BullMQ 5 has a connection where 6 has a back end.
  const holder = queue as unknown as { getBackend?(): Closeable; connection: Closeable };
  return (holder.getBackend?.() ?? holder.connection).close(true);
}

interface Closeable {
  close(force: boolean): Promise<void>;
}
