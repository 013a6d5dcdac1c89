import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Queue, UnrecoverableError } from 'bullmq';
import { Redis } from 'ioredis';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineQualifier,
  Event,
  EventMetadata,
  Interceptor,
  InvocationContext,
  ObservesAsync,
  Priority,
  RequestScoped,
} from 'nestjs-cdi';
import { CdiBullModule } from 'nestjs-cdi/bullmq';
import { Failures, latch, nextTurn } from '../events/support.js';
import { boot, closeAfterTest, compile, logged } from '../support/boot.js';
import { bootTransactional, failWith, ignore, RecordingDriver, using } from '../transactions/support.js';
import { startRedis, type RedisServer } from './support/redis.js';
import { until } from './support/until.js';

class Order {
  constructor(
    readonly id: number,
    readonly extra?: unknown,
  ) {}
}

const log: string[] = [];
let redis: RedisServer;
let queue: Queue;
let prefix: string;
let tests = 0;

beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis?.stop());
beforeEach(() => {
  log.length = 0;
  prefix = `test${++tests}`;
  queue = new Queue('cdi-events', { connection: { host: redis.host, port: redis.port }, prefix });
});
afterEach(() => queue.close());

const bull = (options = {}, { url } = redis) => CdiBullModule.forRoot({ connection: { url }, prefix, ...options });
const queued = () => queue.getJobCountByTypes('waiting', 'active', 'delayed', 'completed', 'failed');
const eventOf = (app) => app.get(BeanManager).event() as Event<Order>;

@Injectable()
class Mailer {
  send(@ObservesAsync({ durable: true }) order: Order) {
    log.push(`mail ${order.id}`);
  }
}

/** It stores events and runs none, as it is never started. */
const sender = async (...providers) => eventOf(closeAfterTest(await compile({ imports: [bull()], providers })));

describe('a durable event', () => {
  it('is stored when fireAsync() resolves, runs once on one replica, and is then pruned', async () => {
    const event = await sender(Mailer);
    for (const id of [1, 2, 3]) await event.fireAsync(new Order(id));
    expect([await queued(), log]).toEqual([3, []]);

    await Promise.all([1, 2].map(() => boot({ imports: [bull()], providers: [Mailer] })));
    await until(async () => (await queued()) === 0);

    expect(log.sort()).toEqual(['mail 1', 'mail 2', 'mail 3']);
    expect(logged.warn).toEqual([]);
  });

  it('arrives with its class, qualifiers, interceptors and a fresh request context, beside local observers', async () => {
    const Paid = defineQualifier<{ by: string }>('Paid', { nonbinding: ['by'] });
    const Traced = defineInterceptorBinding('Traced');
    let units = 0;
    const received: unknown[] = [];
    @Interceptor()
    @Traced()
    @Priority(1)
    class Tracer {
      @AroundInvoke() trace(call: InvocationContext) {
        log.push('traced');
        return call.proceed();
      }
    }
    @RequestScoped()
    class Ledger {
      unit = ++units;
      @Traced() book(@ObservesAsync({ durable: true }) @Paid({ by: '' }) order: Order, metadata: EventMetadata) {
        received.push([order, metadata.qualifier(Paid)?.by, this.unit]);
      }
      static local(@ObservesAsync() order: Order) {
        log.push(`local ${order.id}`);
      }
    }
    const imports = [
      CdiBullModule.forRootAsync({
        useFactory: async () => ({ connection: { url: redis.url }, prefix, concurrency: 1 }),
      }),
    ];
    const event = eventOf(await boot({ imports, providers: [Tracer, Ledger] }));

    await event.fireAsync(new Order(0));
    await event.select(Paid({ by: 'card' })).fireAsync(new Order(1, new Date(5)));
    await event.select(Paid({ by: 'cash' })).fireAsync(new Order(2, 9n));
    await until(() => received.length === 2);

    expect(received).toStrictEqual([
      [new Order(1, new Date(5)), 'card', 1],
      [new Order(2, 9n), 'cash', 2],
    ]);
    expect(log.sort()).toEqual(['local 0', 'local 1', 'local 2', 'traced', 'traced']);
  });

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

  it('that cannot be stored is refused whole, with the reason', async () => {
    @Injectable()
    class Local {
      hear(@ObservesAsync() _: Order) {
        log.push('local');
      }
    }
    const event = await sender(Mailer, Local);

    await expect(event.fireAsync(new Order(1, Symbol()))).rejects.toThrow(
      /Order.extra cannot be stored: it is a symbol/,
    );
    expect([await queued(), log]).toEqual([0, []]);
  });

  it('is stored from a constructor, and from the last stop hook', async () => {
    @Injectable()
    class Bookends {
      constructor(private readonly orders: Event<Order>) {
        void orders.fireAsync(new Order(1));
      }
      onApplicationShutdown() {
        void this.orders.fireAsync(new Order(2));
      }
    }

    await (await compile({ imports: [bull()], providers: [Bookends, Mailer] })).close();

    expect(await queued()).toBe(2);
  });
});

describe('a failing observer', () => {
  it('is retried by itself with backoff, then stays in the failed set and reaches the handler once', async () => {
    const error = new Error('no fax line');
    @Injectable()
    class Office {
      fax(@ObservesAsync({ durable: true, id: 'fax' }) _: Order) {
        log.push('fax');
        throw error;
      }
      flaky(@ObservesAsync({ durable: true }) _: Order) {
        log.push('flaky');
        return log.filter((line) => line === 'flaky').length === 1 ? Promise.reject(undefined) : undefined;
      }
    }
    const app = await boot({ imports: [bull({ attempts: 3 })], providers: [Mailer, Office, Failures] });

    await eventOf(app).fireAsync(new Order(1));
    await until(async () => app.get(Failures).all.length > 0 && (await queued()) === 1);

    expect(log.sort()).toEqual(['fax', 'fax', 'fax', 'flaky', 'flaky', 'mail 1']);
    expect(app.get(Failures).all).toStrictEqual([{ error, observer: 'Office.fax', payload: new Order(1) }]);
    expect(await queue.getFailed()).toMatchObject([
      { name: 'fax', failedReason: 'no fax line', opts: { backoff: { type: 'exponential', delay: 1000 } } },
    ]);
  });

  it('is not retried after an UnrecoverableError, nor is a damaged job', async () => {
    @Injectable()
    class Strict {
      check(@ObservesAsync({ durable: true }) _: Order) {
        log.push('checked');
        throw new UnrecoverableError('no such customer');
      }
    }
    const app = await boot({ imports: [bull({ concurrency: 1 })], providers: [Strict, Failures] });

    await eventOf(app).fireAsync(new Order(1));
    await queue.add('Strict.check', { version: 1 }, { attempts: 10 });
    await until(() => app.get(Failures).all.length === 2);

    expect(app.get(Failures).lines).toEqual([
      'Strict.check: no such customer',
      expect.stringMatching(/cannot be read/),
    ]);
    expect([log, await queue.getFailedCount()]).toEqual([['checked'], 2]);
  });
});

describe('in a rolling deploy', () => {
  it('a replica that lacks the observer leaves the job, at no cost in attempts, until it has it', async () => {
    @Module({ providers: [Mailer] })
    class Mail {}
    const event = eventOf(closeAfterTest(await compile({ imports: [bull({ attempts: 1 }), Mail] })));
    const old = await boot({ imports: [bull()] });

    await event.fireAsync(new Order(1));
    await until(async () => (await queue.getDelayed())[0]?.attemptsStarted >= 2);
    expect(logged.warn).toEqual([expect.stringMatching(/"Mailer.send" cannot run here.*stays queued/)]);

    await old.get(LazyModuleLoader).load(() => Mail);
    await until(() => log.length > 0);
    expect(log).toEqual(['mail 1']);
  });
});

describe('in a transaction', () => {
  const start = async (server = redis) => {
    const imports = [bull({}, server)];
    return bootTransactional({ imports, providers: [Mailer, Failures, using(new RecordingDriver())] });
  };

  it('the event is serialized at once, and stored only after a commit', async () => {
    const { app, within } = await start();
    const event = eventOf(app);
    await queue.pause();

    await within.required(() => event.fireAsync(new Order(1)).then(failWith(new Error()))).catch(ignore);
    await within.required(async () => {
      await expect(event.fireAsync(new Order(2, () => 1))).rejects.toThrow(/cannot be stored/);
      Object.assign(await event.fireAsync(new Order(3)), { id: 4 });
      expect(await queued()).toBe(0);
    });

    expect(await queued()).toBe(1);
    await queue.resume();
    await until(() => log.length > 0);
    expect(log).toEqual(['mail 3']);
  });

  it('a failure to store it goes to the handler, and does not look like a rollback', async () => {
    const stopped = await startRedis();
    await stopped.stop();
    const { app, within } = await start(stopped);

    expect(await within.required(() => eventOf(app).fireAsync(new Order(1)))).toEqual(new Order(1));
    expect(app.get(Failures).lines).toEqual([expect.stringMatching(/^Mailer.send: The event could not be stored/)]);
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

  it('or gives no answer, fireAsync() rejects at its time limit', async () => {
    const event = await sender(Mailer);
    await event.fireAsync(new Order(1));
    const admin = new Redis(redis.url);
    try {
      await admin.call('CLIENT', 'PAUSE', '120000', 'WRITE');

      await expect(event.fireAsync(new Order(2))).rejects.toThrow(/no answer within 5 seconds/);
    } finally {
      await admin.call('CLIENT', 'UNPAUSE');
      admin.disconnect();
    }
  });
});

describe('the module', () => {
  it('at shutdown lets a running observer finish before any stop hook, and leaves the rest queued', async () => {
    const release = latch();
    @Injectable()
    class Slow {
      async work(@ObservesAsync({ durable: true }) { id }: Order) {
        log.push(`began ${id}`);
        await release;
        log.push(`finished ${id}`);
      }
      onModuleDestroy() {
        log.push('destroy');
      }
    }
    const app = await compile({ imports: [bull({ concurrency: 1 })], providers: [Slow] }).then((built) => built.init());
    const event = eventOf(app);
    for (const id of [1, 2]) await event.fireAsync(new Order(id));
    await until(() => log.length > 0);

    const closing = app.close();
    await nextTurn();
    release.open();
    await closing;

    expect(log).toEqual(['began 1', 'finished 1', 'destroy']);
    expect([await queued(), await queue.getActiveCount()]).toEqual([1, 0]);
    await expect(event.fireAsync(new Order(3))).rejects.toThrow(/has shut down/);
  });

  it('cannot be imported twice, or lazily', async () => {
    await expect(boot({ imports: [bull(), bull({ attempts: 2 })] })).rejects.toThrow(/Import CdiBullModule once/);
    await expect((await boot({})).get(LazyModuleLoader).load(() => bull())).rejects.toThrow(/not loaded lazily/);
  });
});
