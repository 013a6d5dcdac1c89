import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, type DynamicModule } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { UnrecoverableError } from 'bullmq';
import {
  AroundInvoke,
  defineInterceptorBinding,
  defineQualifier,
  Event,
  EventMetadata,
  Interceptor,
  InvocationContext,
  ObservesAsync,
  Priority,
  RequestScoped,
  TransactionInterceptor,
} from 'nestjs-cdi';
import { Failures, latch, nextTurn } from '../../events/support.js';
import { until } from '../../services/support/until.js';
import { boot, compile, logged, type Setup } from '../../support/boot.js';
import { everyStorableValue } from '../../support/every-storable-value.js';
import { failWith, ignore, Within } from '../../transactions/support.js';
import { eventOf, log, Mailer, Order, type TestBackEnd } from './back-end.js';

/**
 * What every back end of durable events promises.
 *
 * @param isServer Whether it can be looked at while a transaction is open. PGlite has one connection.
 */
export function describeContract(queue: TestBackEnd, { isServer = true } = {}) {
  function setupWith(module: DynamicModule, { imports = [], providers = [] }: Setup): Setup {
    const database = queue.database();
    return {
      descriptor: { interceptors: [TransactionInterceptor] },
      imports: [...(database.imports ?? []), module, ...imports],
      providers: [...(database.providers ?? []), Within, ...providers],
    };
  }
  const start = (setup: Setup, options = {}) => boot(setupWith(queue.module(options), setup));
  const sender = async (...providers) => eventOf(await start({ providers }, { consume: false }));
  const queued = () => queue.size();

  describe('a durable event', () => {
    it('is stored when fireAsync() resolves, runs once on one replica, and is then pruned', async () => {
      const event = await sender(Mailer);
      for (const id of [1, 2, 3]) await event.fireAsync(new Order(id));
      expect([await queued(), log]).toEqual([3, []]);

      await Promise.all([1, 2].map(() => start({ providers: [Mailer] })));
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
      const event = eventOf(
        await boot(setupWith(queue.asyncModule({ concurrency: 1 }), { providers: [Tracer, Ledger] })),
      );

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

      await (await compile(setupWith(queue.module(), { providers: [Bookends, Mailer] }))).close();

      expect(await queued()).toBe(2);
    });
  });

  describe('a process', () => {
    it('with consume: false stores events, and leaves them to others', async () => {
      const web = await start({ providers: [Mailer] }, { consume: false });
      await eventOf(web).fireAsync(new Order(1));
      // A process that took jobs would take this one before the later one, which only another process can run.
      await queue.put('later', { version: 1, type: 'Order', qualifiers: [], payload: {} });
      @Injectable()
      class Later {
        hear(@ObservesAsync({ durable: true, id: 'later' }) _: Order) {
          log.push('later');
        }
      }
      await start({ providers: [Later] });
      await until(async () => log.length > 0 && (await queued()) === 1 && (await queue.postponed()) === 1);
      await web.close();

      expect([log, await queued()]).toEqual([['later'], 1]);
    });

    it('runs as many observers at once as its concurrency, and a slow one holds up no other', async () => {
      const release = latch();
      const running = { now: 0, most: 0 };
      @Injectable()
      class Mixed {
        async work(@ObservesAsync({ durable: true }) { id }: Order) {
          running.most = Math.max(running.most, ++running.now);
          await (id === 0 ? release : until(() => running.most >= 3));
          running.now--;
          log.push(`done ${id}`);
        }
      }
      const event = await sender(Mixed);
      for (let id = 0; id < 20; id++) await event.fireAsync(new Order(id));

      await start({ providers: [Mixed] }, { concurrency: 3 });
      await until(() => log.length === 19);
      release.open();

      await until(async () => (await queued()) === 0);
      expect([running.most, log.at(-1)]).toEqual([3, 'done 0']);
    });
  });

  describe('a payload', () => {
    const Paid = defineQualifier<{ by: string }>('Paid', { nonbinding: ['by'] });
    async function receiver() {
      const received: unknown[] = [];
      @Injectable()
      class Receiver {
        send(@ObservesAsync({ durable: true, id: 'Mailer.send' }) order: Order, metadata: EventMetadata) {
          received.push([order, metadata.qualifier(Paid)]);
        }
        book(@ObservesAsync({ durable: true, id: 'ledger' }) @Paid({ by: '' }) order: Order, metadata: EventMetadata) {
          this.send(order, metadata);
        }
      }
      return { received, app: await start({ providers: [Receiver] }) };
    }

    it('of version 1 opens whole, from a recorded file', async () => {
      const { received } = await receiver();
      await queue.putRecorded();
      await until(() => received.length === 2);

      const expected = [new Order(1, everyStorableValue()), { by: 'card' }];
      expect(received).toEqual([expected, expected]);
      expect(received[0][0]).toBeInstanceOf(Order);
    });

    it('keeps any text, and the order of its keys', async () => {
      const { received, app } = await receiver();
      const extra = { zebra: '\0 \ud800 \\u0000', a: `'); DROP TABLE job; -- $1 ? :a`, mid: 1e21 };
      await eventOf(app).fireAsync(new Order(1, extra));
      await until(() => received.length === 1);

      expect(Object.entries(received[0][0].extra)).toEqual(Object.entries(extra));
    });

    it('of a later version waits for a later release', async () => {
      await receiver();
      await queue.put('ledger', { version: 2 });
      await until(async () => (await queue.postponed()) === 1);

      expect([logged.warn, await queue.failed()]).toEqual([[expect.stringContaining('version 2, is newer')], []]);
    });
  });

  describe('a failing observer', () => {
    it('can throw anything, with any text', async () => {
      @Injectable()
      class Odd {
        check(@ObservesAsync({ durable: true }) { id }: Order) {
          throw [new Error('a \0 \ud800'), undefined, 5n][id];
        }
      }
      const app = await start({ providers: [Odd, Failures] }, { attempts: 1 });
      for (const id of [0, 1, 2]) await eventOf(app).fireAsync(new Order(id));
      await until(() => app.get(Failures).all.length === 3);

      expect([(await queue.failed()).length, logged.error]).toEqual([3, []]);
    });

    it('is retried by itself with backoff, then stays in the failed set and reaches the handler once', async () => {
      const error = new Error('no fax line');
      const faxedAt: number[] = [];
      let isLineDown = true;
      @Injectable()
      class Office {
        fax(@ObservesAsync({ durable: true, id: 'fax' }) _: Order) {
          log.push('fax');
          faxedAt.push(Date.now());
          if (isLineDown) throw error;
        }
        flaky(@ObservesAsync({ durable: true }) _: Order) {
          log.push('flaky');
          return log.filter((line) => line === 'flaky').length === 1 ? Promise.reject(undefined) : undefined;
        }
      }
      const app = await start({ providers: [Mailer, Office, Failures] }, { attempts: 3 });

      await eventOf(app).fireAsync(new Order(1));
      await until(async () => app.get(Failures).all.length > 0 && (await queued()) === 1);

      expect(log.sort()).toEqual(['fax', 'fax', 'fax', 'flaky', 'flaky', 'mail 1']);
      expect(app.get(Failures).all).toStrictEqual([{ error, observer: 'Office.fax', payload: new Order(1) }]);
      expect(await queue.failed()).toEqual([{ observer: 'fax', reason: 'no fax line' }]);
      expect(faxedAt[2] - faxedAt[0]).toBeGreaterThanOrEqual(2900);

      isLineDown = false;
      await queue.retryFailed();
      await until(async () => (await queued()) === 0);
      expect([faxedAt.length, app.get(Failures).all.length]).toEqual([4, 1]);
    });

    it('is not retried after an UnrecoverableError, nor is a damaged job', async () => {
      @Injectable()
      class Strict {
        check(@ObservesAsync({ durable: true }) _: Order) {
          log.push('checked');
          throw new UnrecoverableError('no such customer');
        }
      }
      const app = await start({ providers: [Strict, Failures] }, { concurrency: 1 });

      await eventOf(app).fireAsync(new Order(1));
      await until(() => app.get(Failures).all.length === 1);
      await queue.put('Strict.check', { version: 1 });
      await until(() => app.get(Failures).all.length === 2);

      expect(app.get(Failures).lines).toEqual([
        'Strict.check: no such customer',
        expect.stringMatching(/cannot be read/),
      ]);
      expect([log, (await queue.failed()).length]).toEqual([['checked'], 2]);
    });
  });

  describe('in a rolling deploy', () => {
    it('a replica that lacks the observer leaves the job, at no cost in attempts, until it has it', async () => {
      @Module({ providers: [Mailer] })
      class Mail {}
      const event = eventOf(await start({ imports: [Mail] }, { attempts: 1, consume: false }));
      const old = await start({});

      await event.fireAsync(new Order(1));
      await until(async () => (await queue.postponed()) === 1);
      expect(logged.warn).toEqual([expect.stringMatching(/"Mailer.send" cannot run here.*stays queued/)]);

      await old.get(LazyModuleLoader).load(() => Mail);
      await until(() => log.length > 0);
      expect(log).toEqual(['mail 1']);
    });
  });

  describe('in a transaction', () => {
    it('the event is serialized at once, and stored only after a commit', async () => {
      const app = await start({ providers: [Mailer] }, { consume: false });
      const [event, within] = [eventOf(app), app.get(Within)];

      await within.required(() => event.fireAsync(new Order(1)).then(failWith(new Error()))).catch(ignore);
      await within.required(async () => {
        await expect(event.fireAsync(new Order(2, () => 1))).rejects.toThrow(/cannot be stored/);
        Object.assign(await event.fireAsync(new Order(3)), { id: 4 });
        if (isServer) expect(await queued()).toBe(0);
      });

      expect(await queued()).toBe(1);
      await start({ providers: [Mailer] });
      await until(() => log.length > 0);
      expect(log).toEqual(['mail 3']);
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
      const app = await compile(setupWith(queue.module({ concurrency: 1 }), { providers: [Slow] })).then((built) =>
        built.init(),
      );
      const event = eventOf(app);
      for (const id of [1, 2]) await event.fireAsync(new Order(id));
      await until(() => log.length > 0);

      const closing = app.close();
      await nextTurn();
      release.open();
      await closing;

      expect(log).toEqual(['began 1', 'finished 1', 'destroy']);
      expect([await queued(), await queue.running()]).toEqual([1, 0]);
      await expect(event.fireAsync(new Order(3))).rejects.toThrow(/has shut down/);
    });

    it('cannot be imported twice, or lazily', async () => {
      await expect(start({ imports: [queue.module({ attempts: 2 })] })).rejects.toThrow(
        `Import ${queue.moduleName} once`,
      );
      await expect((await boot({})).get(LazyModuleLoader).load(() => queue.module())).rejects.toThrow(
        /not loaded lazily/,
      );
    });
  });
}
