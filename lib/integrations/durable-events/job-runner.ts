import { classNameOf, prototypeOf } from '../../codec/classify.js';
import type { ApplicationEvents } from '../../events/application-events.js';
import { messageOf } from '../../events/background.js';
import { logFailure, logger } from '../../helpers/log.js';
import { NotForThisBuildError, type JobFormat, type QueuedEvent } from './job-format.js';

const LONGEST_POSTPONEMENT_MS = 60_000;
const LOG_REPEAT_MS = 60_000;

/** A job as it comes from a queue, where anything may have been put. */
export interface TakenJob {
  readonly name: string;
  readonly data: unknown;
  /** When it was stored, in milliseconds since the epoch. */
  readonly timestamp: number;
}

export type JobOutcome =
  | { readonly kind: 'done' }
  /** It goes back to the queue without using up an attempt. */
  | { readonly kind: 'postponed'; readonly delayMs: number }
  | { readonly kind: 'failed'; readonly error: unknown; readonly mayRetry: boolean };

/** Runs the observer that a job names, for either back end. */
export class JobRunner {
  private readonly recentlyLogged = new Set<string>();
  private logClearedAt = 0;

  constructor(
    private readonly events: ApplicationEvents,
    private readonly format: JobFormat,
  ) {}

  /** Never rejects. */
  async run({ name, data, timestamp }: TakenJob): Promise<JobOutcome> {
    let event: QueuedEvent;
    try {
      event = this.format.read(name, data);
    } catch (error) {
      if (!(error instanceof NotForThisBuildError)) return { kind: 'failed', error, mayRetry: false };
      this.warn(`${error.message} It stays queued for a replica that can run it.`);
      const age = Math.max(Date.now() - timestamp, 0);
      return { kind: 'postponed', delayMs: Math.min(Math.round(1000 + age / 10), LONGEST_POSTPONEMENT_MS) };
    }
    try {
      await this.events.dispatcher.background.run(event.listener, event.metadata, event.payload);
      return { kind: 'done' };
    } catch (error) {
      return { kind: 'failed', error, mayRetry: !isUnrecoverable(error) };
    }
  }

  /** For a job that has gone to the failed set. */
  reportFailure({ name, data }: TakenJob, error: unknown): void {
    let details = { observer: name, payload: data };
    try {
      const { listener, payload } = this.format.read(name, data);
      details = { observer: listener.label, payload };
    } catch {
      // The job failed by being unreadable, so its raw data is all that can be shown.
    }
    this.events.reportFailure(error, details);
  }

  logOutage(error: unknown): void {
    if (this.shouldLog(messageOf(error))) logFailure('The queue of durable events is not working', error);
  }

  warn(message: string): void {
    if (this.shouldLog(message)) logger.warn(message);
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

/** BullMQ's class is known by its name, so that an observer means the same where BullMQ is not installed. */
function isUnrecoverable(error: unknown): boolean {
  if (typeof error !== 'object' || error === null) return false;
  const names = [(error as Partial<Error>).name];
  for (let above = prototypeOf(error); above; above = prototypeOf(above)) names.push(classNameOf(above));
  return names.includes('UnrecoverableError');
}
