import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { settlesWithin } from '../../helpers/promises.js';
import { FLUSH_MS, LOCK_MS, type Consumer } from '../durable-events/back-end.js';
import type { JobOutcome, JobRunner } from '../durable-events/job-runner.js';
import type { HeldJob, JobTable } from './job-table.js';

/** How long an idle process takes to notice what another has stored. */
const POLL_MS = 500;
const GATHER_MS = 25;
const RETRY_RECORDING_MS = 1000;

/**
 * Keeps up to `concurrency` observers running. pg-boss's own workers would each poll by themselves, or else take a
 * batch and wait for its slowest job.
 */
export class OutboxConsumer implements Consumer {
  /** The jobs taken whose outcome the database has not yet recorded. */
  private readonly held = new Set<HeldJob>();
  private running = 0;
  private readonly done: HeldJob[] = [];
  private removal: NodeJS.Timeout | undefined;
  private isPaused = false;
  private readonly closing = new AbortController();
  /** The last look found jobs for every free place, or a job has been stored since it began. */
  private mayHaveMore = true;
  private wake: (() => void) | undefined;
  private onAllRecorded: (() => void) | undefined;
  private readonly taking: Promise<void>;
  private readonly heartbeat: NodeJS.Timeout;

  constructor(
    private readonly table: JobTable,
    private readonly runner: JobRunner,
    private readonly concurrency: number,
  ) {
    this.taking = this.takeUntilPaused();
    this.heartbeat = setInterval(() => {
      if (this.held.size > 0) table.renewLocks([...this.held]).catch(this.logOutage);
    }, LOCK_MS / 3);
  }

  /** This process has stored a job, so there is no need to wait for the next poll. */
  notify(): void {
    this.mayHaveMore = true;
    this.wake?.();
  }

  pause(): void {
    this.isPaused = true;
    this.wake?.();
  }

  async flush(): Promise<void> {
    const recorded = this.taking.then(async () => {
      if (this.held.size > 0) await new Promise<void>((resolve) => (this.onAllRecorded = resolve));
    });
    await settlesWithin(FLUSH_MS, recorded);
  }

  /** A job that is still held loses its lock, and goes to another process. */
  close(): Promise<void> {
    this.pause();
    this.closing.abort();
    clearInterval(this.heartbeat);
    return Promise.resolve();
  }

  /** Jobs that wait to be recorded count too, or they would pile up while the database is slow to write. */
  private get freePlaces(): number {
    return Math.min(this.concurrency - this.running, 2 * this.concurrency - this.held.size);
  }

  private async takeUntilPaused(): Promise<void> {
    while (!this.isPaused) {
      const wanted = this.freePlaces;
      if (wanted > 0 && this.mayHaveMore) await this.take(wanted);
      else if (!(await settlesWithin(POLL_MS, new Promise<void>((resolve) => (this.wake = resolve))))) this.notify();
      // Observers that finish together free their places together, and one query fills them all.
      await nextTurn();
    }
  }

  private async take(wanted: number): Promise<void> {
    this.mayHaveMore = false;
    try {
      const jobs = await this.table.take(wanted);
      if (jobs.length === wanted) this.mayHaveMore = true;
      for (const job of jobs) void this.process(job);
    } catch (error) {
      this.logOutage(error);
    }
  }

  private async process(job: HeldJob): Promise<void> {
    this.held.add(job);
    this.running++;
    // A request for jobs can be under way when shutdown begins.
    const outcome: JobOutcome = this.isPaused ? { kind: 'postponed', delayMs: 0 } : await this.runner.run(job);
    this.running--;
    if (this.mayHaveMore) this.wake?.();
    if (outcome.kind === 'done') this.removeSoon(job);
    else if (outcome.kind === 'postponed') await this.record([job], () => this.table.postpone(job, outcome.delayMs));
    else {
      const isFinal = !outcome.mayRetry || job.isLastAttempt;
      await this.record([job], async () => {
        if ((await this.table.fail(job, outcome.error, isFinal)) && isFinal)
          this.runner.reportFailure(job, outcome.error);
      });
    }
  }

  /** A statement costs about the same for one job as for many, so finished jobs wait a moment for others. */
  private removeSoon(job: HeldJob): void {
    this.done.push(job);
    if (this.done.length >= this.concurrency) this.removeDone();
    else this.removal ??= setTimeout(() => this.removeDone(), GATHER_MS);
  }

  private removeDone(): void {
    clearTimeout(this.removal);
    this.removal = undefined;
    const jobs = this.done.splice(0);
    void this.record(jobs, () => this.table.remove(jobs));
  }

  /** Tries for as long as the locks last, so that a short outage makes no observer run twice. */
  private async record(jobs: readonly HeldJob[], write: () => Promise<void>): Promise<void> {
    const { signal } = this.closing;
    for (let waited = 0; waited < LOCK_MS && !signal.aborted; waited += RETRY_RECORDING_MS) {
      try {
        await write();
        break;
      } catch (error) {
        this.logOutage(error);
        await sleep(RETRY_RECORDING_MS, undefined, { signal }).catch(() => undefined);
      }
    }
    for (const job of jobs) this.held.delete(job);
    if (this.mayHaveMore) this.wake?.();
    if (this.held.size === 0) this.onAllRecorded?.();
  }

  private readonly logOutage = (error: unknown): void => {
    if (!this.closing.signal.aborted) this.runner.logOutage(error);
  };
}
