import { afterAll, beforeAll } from '@jest/globals';
import { BullModule, Processor, WorkerHost } from '@nestjs/bullmq';
import { Injectable } from '@nestjs/common';
import { Cron, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { Queue, QueueEvents } from 'bullmq';
import { ActivateRequestContext } from 'nestjs-cdi';
import { startRedis, type RedisServer } from '../../services/support/redis.js';
import { boot, closeAfterTest } from '../../support/boot.js';
import { Desk, meetsTheContract, withDesk, type Job } from './contract.js';

let redis: RedisServer;
beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis.stop());

@Processor('jobs', { concurrency: 4 })
class Worker extends WorkerHost {
  constructor(private readonly desk: Desk) {
    super();
  }
  @ActivateRequestContext() async process({ data }: { data: Job }) {
    return this.desk.serve(data);
  }
}

meetsTheContract('a BullMQ processor', 'finishes', async () => {
  const connection = { host: redis.host, port: redis.port };
  const imports = [BullModule.forRoot({ connection }), BullModule.registerQueue({ name: 'jobs' })];
  await boot(withDesk({ imports, providers: [Worker] }));
  const events = closeAfterTest(new QueueEvents('jobs', { connection }));
  const shared = closeAfterTest(new Queue('jobs', { connection }));
  await events.waitUntilReady();
  return {
    ask: async (job) => (await shared.add('job', job)).waitUntilFinished(events),
    async askAndLeave(job) {
      const own = closeAfterTest(new Queue('jobs', { connection }));
      await own.add('job', job);
      return () => own.close();
    },
  };
});

/** Each tick takes one job, and the next tick comes while that is still under way. */
@Injectable()
class Ticks {
  readonly due: { job: Job; answer(outcome: Promise<Job>): void }[] = [];
  constructor(private readonly desk: Desk) {}
  @Cron('* * * * * *', { name: 'ticks' }) @ActivateRequestContext() async tick() {
    const next = this.due.shift();
    if (!next) return;
    const served = this.desk.serve(next.job);
    next.answer(served);
    await served;
  }
}

meetsTheContract('a cron job', 'finishes', async () => {
  const app = await boot(withDesk({ imports: [ScheduleModule.forRoot()], providers: [Ticks] }));
  const ask = (job: Job) => new Promise<Job>((answer) => app.get(Ticks).due.push({ job, answer }));
  return {
    ask,
    async askAndLeave(job) {
      void ask(job);
      // A schedule has no client, but it can be stopped under a running tick.
      const schedule = app.get(SchedulerRegistry).getCronJob('ticks');
      return async () => (await schedule.stop(), schedule.start());
    },
  };
});
