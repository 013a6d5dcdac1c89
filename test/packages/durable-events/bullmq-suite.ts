import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Queue } from 'bullmq';
import { Cluster, Redis } from 'ioredis';
import { ObservesAsync, TransactionInterceptor } from 'nestjs-cdi';
import { CdiBullModule } from 'nestjs-cdi/bullmq';
import { Failures } from '../../events/support.js';
import { startRedis, startRedisCluster, type RedisServer } from '../../services/support/redis.js';
import { until } from '../../services/support/until.js';
import { boot, closeAfterTest, logged } from '../../support/boot.js';
import { bootTransactional, ignore, RecordingDriver, using } from '../../transactions/support.js';
import { eventOf, log, Mailer, Order } from './back-end.js';
import { describeContract } from './contract.js';

// Release 0.1.0 left these keys in Redis. Never change the file: add one for a new version.
const RECORDED: string[][] = JSON.parse(readFileSync(new URL('recorded/bullmq-1.json', import.meta.url), 'utf8'));

let redis: RedisServer;
let admin: Redis;
let queue: Queue;
let prefix: string;
let tests = 0;

beforeAll(async () => {
  redis = await startRedis();
  admin = new Redis(redis.url);
});
afterAll(async () => {
  admin?.disconnect();
  await redis?.stop();
});
beforeEach(() => {
  prefix = `test${++tests}`;
  queue = new Queue('cdi-events', { connection: { host: redis.host, port: redis.port }, prefix });
});
afterEach(() => queue.close());

const bull = (options = {}, { url } = redis) => CdiBullModule.forRoot({ connection: { url }, prefix, ...options });
const inTransactions = (module) =>
  bootTransactional({ imports: [module], providers: [Mailer, Failures, using(new RecordingDriver())] });

/** Stops it after the test, and after the applications that are started later. */
async function ownRedis() {
  const own = await startRedis();
  closeAfterTest({ close: () => own.stop() });
  return own;
}

function ownClient<Client extends Redis | Cluster>(client: Client): Client {
  closeAfterTest({ close: async () => client.disconnect() });
  return (client as Redis).on('error', ignore) as Client;
}

describeContract({
  moduleName: 'CdiBullModule',
  database: () => ({ providers: [TransactionInterceptor, using(new RecordingDriver())] }),
  module: (options) => bull(options),
  asyncModule: (options) =>
    CdiBullModule.forRootAsync({ useFactory: async () => ({ connection: { url: redis.url }, prefix, ...options }) }),
  size: () => queue.getJobCountByTypes('waiting', 'active', 'delayed', 'completed', 'failed'),
  running: () => queue.getActiveCount(),
  postponed: async () => (await queue.getDelayed()).filter((job) => job?.attemptsMade === 0).length,
  failed: async () => (await queue.getFailed()).map((job) => ({ observer: job.name, reason: job.failedReason })),
  async retryFailed() {
    for (const job of await queue.getFailed()) await job.retry();
  },
  put: async (observer, data) => void (await queue.add(observer, data, { attempts: 10, removeOnComplete: true })),
  async putRecorded() {
    const commands = RECORDED.map(([name, key, ...rest]) => [name.toLowerCase(), key.replace('bull', prefix), ...rest]);
    await admin.multi(commands).exec();
  },
});

describe('a durable event', () => {
  it('can travel over the application’s own client, which is left open', async () => {
    const client = new Redis(redis.url, { maxRetriesPerRequest: null });
    try {
      const app = await boot({ imports: [bull({ connection: client })], providers: [Mailer] });
      await eventOf(app).fireAsync(new Order(1));
      await until(() => log.length === 1);
      await app.close();

      expect(await client.ping()).toBe('PONG');
    } finally {
      client.disconnect();
    }
  });

  it('is stored when Redis has just closed the connection, with a transaction or without', async () => {
    const own = await ownRedis();
    const { app, within } = await inTransactions(bull({}, own));
    const killer = ownClient(new Redis(own.url));
    const fire = (id: number) => eventOf(app).fireAsync(new Order(id));
    await fire(0);

    await killer.call('CLIENT', 'KILL', 'TYPE', 'normal');
    await within.required(() => fire(1));
    await killer.call('CLIENT', 'KILL', 'TYPE', 'normal');
    await fire(2);

    await until(() => new Set(log).size === 3);
    expect(app.get(Failures).lines).toEqual([]);
  });

  it('of a committed transaction waits for a Redis that is restarting', async () => {
    const own = await ownRedis();
    const { app, within } = await inTransactions(bull({}, own));
    await own.crash();
    await until(() => logged.error.some((line) => line.includes('ECONNREFUSED')));

    await Promise.all([within.required(() => eventOf(app).fireAsync(new Order(1))), own.restart()]);

    await until(() => log.length > 0);
    expect([log, app.get(Failures).lines]).toEqual([['mail 1'], []]);
  });

  it('that cannot be stored after a commit goes to the handler, and does not look like a rollback', async () => {
    const stopped = await ownRedis();
    await stopped.crash();
    const { app, within } = await inTransactions(bull({}, stopped));

    expect(await within.required(() => eventOf(app).fireAsync(new Order(1)))).toEqual(new Order(1));
    expect(app.get(Failures).lines).toEqual([expect.stringMatching(/^Mailer.send: .*not be stored.*ECONNREFUSED/)]);
  });
});

describe('while Redis is down', () => {
  it.each(['before', 'after'])(
    'since %s start-up, fireAsync() rejects without waiting, and recovers later',
    async (when) => {
      const own = await startRedis();
      try {
        if (when === 'before') await own.crash();
        const event = eventOf(await boot({ imports: [bull({}, own)], providers: [Mailer] }));
        if (when === 'after') {
          await event.fireAsync(new Order(0));
          await until(() => log.pop());
          await own.crash();
        }
        await until(() => logged.error.some((line) => /not working.*ECONNREFUSED/.test(line)));

        await expect(event.fireAsync(new Order(1))).rejects.toThrow(
          /could not be stored in Redis: (?!it gave no answer)/,
        );

        await own.restart();
        await until(() => event.fireAsync(new Order(2)).catch(ignore));
        await until(() => log.length > 0);
        expect(log).toEqual(['mail 2']);
      } finally {
        await own.stop();
      }
    },
  );

  it.each(['options', 'client'])('a lazy connection, given as %s, is made once Redis has started', async (form) => {
    const own = await ownRedis();
    await own.crash();
    const options = { lazyConnect: true, maxRetriesPerRequest: null };
    const connection = form === 'client' ? ownClient(new Redis(own.url, options)) : { url: own.url, ...options };
    const event = eventOf(await boot({ imports: [bull({ connection })], providers: [Mailer] }));
    await expect(event.fireAsync(new Order(1))).rejects.toThrow(/could not be stored in Redis/);

    await own.restart();

    await until(() => event.fireAsync(new Order(2)).catch(ignore));
    await until(() => log.length > 0);
    expect(log).toEqual(['mail 2']);
  });

  it('or gives no answer, fireAsync() rejects at its time limit', async () => {
    const event = eventOf(await boot({ imports: [bull({ consume: false })], providers: [Mailer] }));
    await event.fireAsync(new Order(1));
    try {
      await admin.call('CLIENT', 'PAUSE', '120000', 'WRITE');

      await expect(event.fireAsync(new Order(2))).rejects.toThrow(/no answer within 5 seconds/);
    } finally {
      await admin.call('CLIENT', 'UNPAUSE');
    }
  });
});

describe('on a Redis Cluster', () => {
  let cluster: Awaited<ReturnType<typeof startRedisCluster>>;
  beforeAll(async () => void (cluster = await startRedisCluster()));
  afterAll(() => cluster?.stop());
  const client = () => ownClient(new Cluster(cluster.nodes.map(({ url }) => url)));

  @Injectable()
  class Ledger {
    book(@ObservesAsync({ durable: true }) { id }: Order) {
      log.push(`book ${id}`);
    }
  }

  it.each([undefined, '{shop}', 'eu:{shop}'])('events arrive with the prefix %s', async (prefix) => {
    const app = await boot({ imports: [bull({ connection: client(), prefix })], providers: [Mailer, Ledger] });

    await eventOf(app).fireAsync(new Order(1));

    await until(() => log.length === 2);
    expect([log.sort(), logged.error]).toEqual([['book 1', 'mail 1'], []]);
  });

  it('start-up says which prefix to use in place of one that would spread the keys', async () => {
    await expect(boot({ imports: [bull({ connection: client(), prefix: 'shop' })] })).rejects.toThrow(
      "prefix: '{shop}'",
    );
  });
});
