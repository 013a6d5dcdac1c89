import { Buffer } from 'node:buffer';
import type { Db, JobWithMetadata, PgBoss } from 'pg-boss';
import { isPlainObject } from '../../annotations/members.js';
import { messageOf } from '../../events/background.js';
import { LOCK_MS } from '../durable-events/back-end.js';
import { QUEUE_NAME, type Job } from '../durable-events/job-format.js';
import type { TakenJob } from '../durable-events/job-runner.js';
import type { OutboxOptions } from './options.js';

const JOB_OPTIONS = {
  retryDelay: 1,
  retryBackoff: true,
  heartbeatSeconds: LOCK_MS / 1000,
  // By default pg-boss fails a job after 15 minutes, and deletes a waiting or failed one after some days.
  expireInSeconds: 14 * 24 * 3600,
  retentionSeconds: 2 ** 31 - 1,
  deleteAfterSeconds: 0,
};
/** Keeps a statement far below the largest that PostgreSQL takes, even if every event has the greatest size. */
const MOST_JOBS_PER_INSERT = 100;

/** A job that this process holds. `retryCount` tells its attempt from a later one of another process. */
export interface HeldJob extends TakenJob {
  readonly id: string;
  readonly retryCount: number;
  readonly isLastAttempt: boolean;
}

/** The jobs of durable events in pg-boss's table. */
export class JobTable {
  constructor(
    private readonly boss: PgBoss,
    private readonly options: OutboxOptions,
  ) {}

  async create(): Promise<void> {
    await this.boss.createQueue(QUEUE_NAME, JOB_OPTIONS);
  }

  /** @param execute Where the statement runs. By default that is one of pg-boss's connections. */
  async insert(jobs: readonly Job[], execute?: (text: string, values?: unknown[]) => Promise<unknown>): Promise<void> {
    const rows = jobs.map(({ name, data }) => ({
      // As text: `jsonb` would reorder the payload's keys, and refuses some strings, such as one with a zero character.
      data: { observer: name, event: JSON.stringify(data) },
      // pg-boss counts a killed process as an attempt. With one to spare, it runs an interrupted last attempt again.
      retryLimit: this.options.attempts,
      ...JOB_OPTIONS,
    }));
    if (!execute) {
      await this.boss.insert(QUEUE_NAME, rows);
      return;
    }
    // pg-boss would look into a failure on a connection of its own, which on PGlite waits for this very transaction.
    const failures: unknown[] = [];
    const executeSql: Db['executeSql'] = async (text, values) => {
      await execute(text, values).catch((error: unknown) => failures.push(error));
      return { rows: [] };
    };
    for (let from = 0; from < rows.length; from += MOST_JOBS_PER_INSERT) {
      await this.boss.insert(QUEUE_NAME, rows.slice(from, from + MOST_JOBS_PER_INSERT), { db: { executeSql } });
      if (failures.length > 0) throw failures[0];
    }
  }

  async take(count: number): Promise<HeldJob[]> {
    return (await this.boss.fetch(QUEUE_NAME, { batchSize: count, includeMetadata: true })).map(heldJobOf);
  }

  async renewLocks(jobs: HeldJob[]): Promise<void> {
    await this.boss.touch(QUEUE_NAME, jobs);
  }

  async remove(jobs: HeldJob[]): Promise<void> {
    await this.boss.deleteJob(QUEUE_NAME, jobs);
  }

  /** Uses up no attempt: pg-boss counts one only for a job that has been started before. */
  async postpone(job: HeldJob, delayMs: number): Promise<void> {
    const later = `start_after = now() + $4::int * interval '1 millisecond'`;
    await this.update(job, `state = 'created', started_on = NULL, heartbeat_on = NULL, ${later}`, delayMs);
  }

  /** False if another process has taken the job over. */
  async fail(job: HeldJob, error: unknown, isFinal: boolean): Promise<boolean> {
    if (isFinal) await this.update(job, 'retry_limit = retry_count');
    const { stack } = Object(error) as Partial<Error>;
    const output = {
      message: forJsonb(messageOf(error)),
      ...(typeof stack === 'string' && { stack: forJsonb(stack) }),
    };
    return (await this.boss.fail(QUEUE_NAME, [job], output)).affected > 0;
  }

  /** pg-boss has no call that changes a job while it is held. */
  private async update({ id, retryCount }: HeldJob, changes: string, ...values: unknown[]): Promise<void> {
    const held = `name = $1 AND id = $2::uuid AND retry_count = $3::int AND state = 'active'`;
    const text = `UPDATE ${this.options.schema}.job SET ${changes} WHERE ${held}`;
    await this.boss.getDb().executeSql(text, [QUEUE_NAME, id, retryCount, ...values]);
  }
}

function heldJobOf({ id, data: stored, createdOn, retryCount, retryLimit }: JobWithMetadata<unknown>): HeldJob {
  const { observer, event } = isPlainObject(stored) ? stored : {};
  return {
    id,
    retryCount,
    isLastAttempt: retryCount + 1 >= retryLimit,
    name: typeof observer === 'string' ? observer : '',
    data: parsedOrAsIs(event ?? stored),
    timestamp: new Date(createdOn).getTime(),
  };
}

function parsedOrAsIs(event: unknown): unknown {
  try {
    return typeof event === 'string' ? JSON.parse(event) : event;
  } catch {
    return event;
  }
}

/** Replaces zero characters and halves of surrogate pairs. */
function forJsonb(text: string): string {
  return Buffer.from(text).toString().replaceAll('\0', '\uFFFD');
}
