import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { BullModule, getQueueToken, JOB_REF, OnWorkerEvent, Processor, WorkerHost } from '@nestjs/bullmq';
import { Inject, Scope } from '@nestjs/common';
import type { Job } from 'bullmq';
import { ActivateRequestContext, RequestScoped } from 'nestjs-cdi';
import { signal, trace, traced, Traced } from '../../ecosystem/support.js';
import { startRedis, type RedisServer } from '../../services/support/redis.js';
import { boot } from '../../support/boot.js';

let redis: RedisServer;
beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis.stop());

async function start(name: string, providers) {
  const imports = [
    BullModule.forRoot({ connection: { host: '127.0.0.1', port: redis.port } }),
    BullModule.registerQueue({ name }),
  ];
  const app = await boot(traced({ imports, providers, strict: true }));
  return { app, queue: app.get(getQueueToken(name)) };
}

describe('a @Processor() of @nestjs/bullmq, with no @Injectable()', () => {
  it('is intercepted, and keeps its worker and its events', async () => {
    const [completed, complete] = signal<unknown>();
    @Processor('thumbnails')
    class Thumbnails extends WorkerHost {
      @Traced() async process(job: Job) {
        return job.data.width / 2;
      }
      @OnWorkerEvent('completed') done(_job: Job, result: unknown) {
        complete(result);
      }
    }
    const { app, queue } = await start('thumbnails', [Thumbnails]);
    await queue.add('resize', { width: 800 });
    expect([await completed, trace]).toEqual([400, ['Thumbnails.process']]);
    expect(app.get(Thumbnails).worker.name).toBe('thumbnails');
  });

  it.each(['class', 'method'])('keeps its Scope.REQUEST, with a binding on the %s', async (place) => {
    const seen: unknown[] = [];
    const [finished, finish] = signal();
    @Processor({ name: `mail-${place}`, scope: Scope.REQUEST })
    class Mail extends WorkerHost {
      calls = 0;
      constructor(@Inject(JOB_REF) private readonly job: Job) {
        super();
      }
      async process() {
        if (seen.push([this.job.data.to, ++this.calls]) === 2) finish();
      }
    }
    if (place === 'class') Traced()(Mail);
    else Traced()(Mail.prototype, 'process', Object.getOwnPropertyDescriptor(Mail.prototype, 'process'));
    const { queue } = await start(`mail-${place}`, [Mail]);
    for (const to of ['ann', 'bob']) await queue.add('send', { to });
    await finished;
    expect(seen).toEqual([
      ['ann', 1],
      ['bob', 1],
    ]);
    expect(trace).toEqual(['Mail.process', 'Mail.process']);
  });

  it('can open a request context for each job', async () => {
    const counts: number[] = [];
    const [finished, finish] = signal();
    @RequestScoped()
    class Batch {
      size = 0;
    }
    @Processor('imports')
    class Imports extends WorkerHost {
      constructor(private readonly batch: Batch) {
        super();
      }
      @ActivateRequestContext() async process() {
        if (counts.push(++this.batch.size) === 2) finish();
      }
    }
    const { queue } = await start('imports', [Imports, Batch]);
    await queue.addBulk([{ name: 'one' }, { name: 'two' }]);
    await finished;
    expect(counts).toEqual([1, 1]);
  });
});
