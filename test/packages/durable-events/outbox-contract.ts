import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Event, Observes, TransactionInterceptor } from 'nestjs-cdi';
import { CdiPgBossModule, type CdiPgBossOptions } from 'nestjs-cdi/pg-boss';
import { Failures } from '../../events/support.js';
import { until } from '../../services/support/until.js';
import { boot, closeAfterTest } from '../../support/boot.js';
import type { Client } from '../databases/clients.js';
import { decline, failureOf, ignore, Service, type Within } from '../databases/shop.js';
import { eventOf, log, Mailer, Order } from './back-end.js';
import { modulesOf, type Query } from './outbox-back-end.js';

class Closing {
  constructor(readonly id: number) {}
}

@Injectable()
class LastMinute {
  constructor(private readonly orders: Event<Order>) {}
  fire(@Observes({ during: 'beforeCompletion' }) { id }: Closing) {
    void this.orders.fireAsync(new Order(id));
  }
}

/** What makes it an outbox, through one database module. `query` has a connection of its own, where there is one. */
export function itCommitsEventsWithRows(
  open: () => Client | Promise<Client>,
  query: Query,
  options: () => CdiPgBossOptions,
) {
  async function start() {
    const client = closeAfterTest(await open());
    const app = await boot({
      strict: true,
      descriptor: { interceptors: [TransactionInterceptor] },
      imports: [CdiPgBossModule.forRoot(options()), ...modulesOf(client)],
      providers: [Service, Mailer, LastMinute, Failures],
    });
    const fire = (id: number) => eventOf(app).fireAsync(new Order(id, `$1 ? :a '`));
    const place = async (id: number, on?: unknown) => void (await client.insert(id, on), await fire(id));
    return { app, client, fire, place, within: app.get(Service) as Within };
  }

  /** The rows, and the events that were delivered once the queue is empty. */
  async function outcome() {
    await until(async () => (await query('SELECT id FROM pgboss.job')).length === 0);
    const rows = (await query('SELECT id FROM items ORDER BY id')).map(({ id }) => id);
    return { rows, events: log.map((line) => Number(line.split(' ')[1])).sort((a, b) => a - b) };
  }
  const both = (...ids: number[]) => ({ rows: ids, events: ids });

  describe('an event exists if and only if its row does,', () => {
    it('after a commit, a rollback, and with no transaction', async () => {
      const { within, place, client, fire } = await start();
      await within.required(() => place(1));
      await within.required(() => place(2).then(decline)).catch(ignore);
      await place(3);
      await within.required(async () => void (await client.insert(4), void fire(4)));
      expect(await outcome()).toEqual(both(1, 3, 4));
    });

    it('in savepoints, the library’s own included', async () => {
      const { within, place, client } = await start();
      await within.required(async () => {
        await place(1);
        await within.nested(() => place(2).then(decline)).catch(ignore);
        await within.nested(() => place(3));
        await within.nested(() => within.nested(() => place(4)).then(decline)).catch(ignore);
        await Promise.resolve(client.own((tx) => place(5, tx).then(decline))).catch(ignore);
        await client.own((tx) => place(6, tx));
        await place(7);
      });
      await within.required(() => within.nested(() => place(8)).then(decline)).catch(ignore);
      expect(await outcome()).toEqual(both(1, 3, 6, 7));
    });

    it('when the transaction is retried', async () => {
      const { within, place, client } = await start();
      let attempt = 0;
      await within.retrying(async () => {
        await place(++attempt);
        if (attempt < 3) await client.sql(`DO 'BEGIN RAISE serialization_failure; END'`);
      });
      expect(await outcome()).toEqual(both(3));
    });

    it('when the commit itself fails, or the insert of the event', async () => {
      const { within, place, client } = await start();
      const swallowError = () => place(1).then(() => client.sql('SELECT 1/0').catch(ignore));
      expect(await failureOf(within.required(swallowError))).toMatch(/aborted|rolled back/);

      await query(`ALTER TABLE pgboss.job ADD CONSTRAINT no_jobs CHECK (false)`);
      const failure = await failureOf(within.required(() => place(2)));
      await query(`ALTER TABLE pgboss.job DROP CONSTRAINT no_jobs`);

      expect(failure).toContain('no_jobs');
      expect(await outcome()).toEqual(both());
    });

    it('for hundreds in one transaction, and one from an observer of its last phase', async () => {
      const { app, within, client, fire } = await start();
      const ids = Array.from({ length: 251 }, (_, id) => id);
      await within.required(async () => {
        await client.sql('INSERT INTO items (id) SELECT generate_series(0, 250)');
        await Promise.all(ids.slice(1).map(fire));
        await eventOf(app).fire(new Closing(0));
      });
      expect(await outcome()).toEqual(both(...ids));
    });
  });
}
