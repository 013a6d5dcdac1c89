import { DelayedError, UnrecoverableError, Worker, type Job } from 'bullmq';
import { messageOf } from '../../events/background.js';
import { settlesWithin } from '../../helpers/promises.js';
import { FLUSH_MS, LOCK_MS, STALL_CHECK_MS, type Consumer } from '../durable-events/back-end.js';
import { QUEUE_NAME } from '../durable-events/job-format.js';
import type { JobRunner } from '../durable-events/job-runner.js';
import { connectionFor, Reopening } from './connection.js';
import type { CdiBullOptions } from './options.js';

/** Runs the durable observers of the jobs that this process takes from Redis. */
export class BullConsumer implements Consumer {
  private readonly worker: Reopening<Worker>;
  private isPaused = false;
  /** The jobs taken whose outcome Redis has not yet recorded. */
  private readonly unrecorded = new Set<Job>();
  private onAllRecorded: (() => void) | undefined;

  constructor(
    private readonly runner: JobRunner,
    options: Required<CdiBullOptions>,
  ) {
    const logOutage = (error: unknown) => runner.logOutage(error);
    // BullMQ's polite close would wait for ever for an observer that shutdown has abandoned.
    this.worker = new Reopening(
      () => this.open(options).on('error', logOutage),
      (worker) => worker.close(true),
      logOutage,
    );
    this.worker.settled
      .then(() => (this.worker.isReady && !this.isPaused ? this.worker.current.run() : undefined))
      .catch(logOutage);
  }

  pause(): void {
    this.isPaused = true;
    void this.worker.current.pause(true);
  }

  async flush(): Promise<void> {
    if (this.unrecorded.size === 0) return;
    await settlesWithin(FLUSH_MS, new Promise<void>((resolve) => (this.onAllRecorded = resolve)));
    this.unrecorded.clear();
  }

  async close(): Promise<void> {
    await this.flush();
    await this.worker.close();
  }

  private open({ connection, prefix, attempts, concurrency }: Required<CdiBullOptions>): Worker {
    const worker = new Worker(QUEUE_NAME, (job) => this.process(job), {
      autorun: false,
      connection: connectionFor(connection),
      prefix,
      concurrency,
      lockDuration: LOCK_MS,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: attempts,
      runRetryDelay: 1000,
    });
    worker.on('completed', (job) => this.recorded(job));
    worker.on('failed', (job, error) => {
      if (job?.finishedOn !== undefined) this.runner.reportFailure(job, 'cause' in error ? error.cause : error);
      if (job) this.recorded(job);
    });
    return worker;
  }

  private async process(job: Job): Promise<void> {
    this.unrecorded.add(job);
    // A request for a job can be under way when shutdown begins.
    if (this.isPaused) return this.postpone(job, 0);
    const outcome = await this.runner.run(job);
    if (outcome.kind === 'postponed') return this.postpone(job, outcome.delayMs);
    if (outcome.kind === 'failed') throw failure(outcome.error, outcome.mayRetry ? Error : UnrecoverableError);
  }

  private async postpone(job: Job, milliseconds: number): Promise<never> {
    // If this fails, the job's lock lapses and it comes back all the same.
    await job.moveToDelayed(Date.now() + milliseconds, job.token).catch(() => undefined);
    this.recorded(job);
    throw new DelayedError();
  }

  private recorded(job: Job): void {
    this.unrecorded.delete(job);
    if (this.unrecorded.size === 0) this.onAllRecorded?.();
  }
}

/** BullMQ needs an `Error`, and takes some names of errors for commands, but an observer can throw anything. */
function failure(cause: unknown, type: new (message: string) => Error): Error {
  const error = Object.assign(new type(messageOf(cause)), { cause });
  error.stack = (cause as Partial<Error> | null | undefined)?.stack ?? error.stack;
  return error;
}
