import { DelayedError, UnrecoverableError, Worker, type Job } from 'bullmq';
import type { ApplicationEvents } from '../../events/application-events.js';
import { messageOf } from '../../events/background.js';
import { logFailure, logger } from '../../helpers/log.js';
import { settlesWithin } from '../../helpers/promises.js';
import { NotForThisBuildError, QUEUE_NAME, type JobFormat, type QueuedEvent } from '../durable-events/job-format.js';
import type { CdiBullOptions } from './options.js';

/** A killed process's jobs go to another once their locks have lapsed and a check has noticed. */
const LOCK_MS = 15_000;
const STALL_CHECK_MS = 5000;
const LONGEST_POSTPONEMENT_MS = 60_000;
const LAST_ANSWER_MS = 2000;
const LOG_REPEAT_MS = 60_000;

/** Runs the durable observers of the jobs that this process takes from the queue. */
export class Consumer {
  private readonly worker: Worker;
  /** The jobs taken whose outcome Redis has not yet recorded. */
  private readonly unrecorded = new Set<Job>();
  private onAllRecorded: (() => void) | undefined;
  private readonly recentlyLogged = new Set<string>();
  private logClearedAt = 0;

  constructor(
    private readonly events: ApplicationEvents,
    private readonly format: JobFormat,
    { connection, prefix, attempts, concurrency }: Required<CdiBullOptions>,
  ) {
    this.worker = new Worker(QUEUE_NAME, (job) => this.process(job), {
      connection,
      prefix,
      concurrency,
      lockDuration: LOCK_MS,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: attempts,
      runRetryDelay: 1000,
    });
    this.worker.on('error', (error) => {
      if (this.shouldLog(messageOf(error))) logFailure('The queue of durable events is not working', error);
    });
    this.worker.on('completed', (job) => this.recorded(job));
    this.worker.on('failed', (job, error) => {
      if (job?.finishedOn !== undefined) this.giveUp(job, error);
      if (job) this.recorded(job);
    });
  }

  pause(): void {
    void this.worker.pause(true);
  }

  /** Shutdown has waited for the observers. BullMQ's polite close would wait for ever for one that it abandoned. */
  async close(): Promise<void> {
    if (this.unrecorded.size > 0) {
      await settlesWithin(LAST_ANSWER_MS, new Promise<void>((resolve) => (this.onAllRecorded = resolve)));
    }
    await this.worker.close(true);
  }

  private async process(job: Job): Promise<void> {
    this.unrecorded.add(job);
    // A request for a job can be under way when shutdown begins.
    if (this.worker.isPaused()) return this.postpone(job, 0);
    let event: QueuedEvent;
    try {
      event = this.format.read(job.name, job.data);
    } catch (error) {
      if (!(error instanceof NotForThisBuildError)) throw failure(error, UnrecoverableError);
      if (this.shouldLog(error.message)) logger.warn(`${error.message} It stays queued for a replica that can run it.`);
      return this.postpone(job, Math.min(1000 + (Date.now() - job.timestamp) / 10, LONGEST_POSTPONEMENT_MS));
    }
    try {
      await this.events.dispatcher.background.run(event.listener, event.metadata, event.payload);
    } catch (error) {
      throw failure(error, error instanceof UnrecoverableError ? UnrecoverableError : Error);
    }
  }

  /** Puts the job back without using up an attempt. */
  private async postpone(job: Job, milliseconds: number): Promise<never> {
    // If this fails, the job's lock lapses and it comes back all the same.
    await job.moveToDelayed(Math.round(Date.now() + milliseconds), job.token).catch(() => undefined);
    this.recorded(job);
    throw new DelayedError();
  }

  private recorded(job: Job): void {
    this.unrecorded.delete(job);
    if (this.unrecorded.size === 0) this.onAllRecorded?.();
  }

  private giveUp(job: Job, error: Error): void {
    let details = { observer: job.name, payload: job.data as unknown };
    try {
      const { listener, payload } = this.format.read(job.name, job.data);
      details = { observer: listener.label, payload };
    } catch {
      // The job failed by being unreadable, so its raw data is all that can be shown.
    }
    this.events.reportFailure('cause' in error ? error.cause : error, details);
  }

  /** An outage, or a backlog of jobs for another build, would otherwise flood the log. */
  private shouldLog(message: string): boolean {
    if (Date.now() - this.logClearedAt > LOG_REPEAT_MS) {
      this.recentlyLogged.clear();
      this.logClearedAt = Date.now();
    }
    return !this.recentlyLogged.has(message) && Boolean(this.recentlyLogged.add(message));
  }
}

/** BullMQ needs an `Error`, and takes some names of errors for commands, but an observer can throw anything. */
function failure(cause: unknown, type: new (message: string) => Error): Error {
  const error = Object.assign(new type(messageOf(cause)), { cause });
  error.stack = (cause as Partial<Error> | null | undefined)?.stack ?? error.stack;
  return error;
}
