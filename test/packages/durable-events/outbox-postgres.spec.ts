import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import * as kysely from 'kysely';
import { defineQualifier, ObservesAsync, Transactions } from 'nestjs-cdi';
import { CdiBullModule } from 'nestjs-cdi/bullmq';
import { CdiPgModule } from 'nestjs-cdi/pg';
import { CdiPgBossModule } from 'nestjs-cdi/pg-boss';
import * as typeorm1 from 'typeorm';
import * as typeorm03 from 'typeorm03';
import { Failures, latch } from '../../events/support.js';
import { startRedis } from '../../services/support/redis.js';
import { until } from '../../services/support/until.js';
import { boot, closeAfterTest, logged } from '../../support/boot.js';
import { everyStorableValue } from '../../support/every-storable-value.js';
import { RecordingDriver, using } from '../../transactions/support.js';
import * as clients from '../databases/clients.js';
import { postgresServer, type Server } from '../databases/servers.js';
import { failureOf } from '../databases/shop.js';
import { eventOf, log, Mailer, Order } from './back-end.js';
import { describeContract } from './contract.js';
import { EMPTY_QUEUE, modulesOf, outboxOn, RECORDED } from './outbox-back-end.js';
import { itCommitsEventsWithRows } from './outbox-contract.js';

let server: Server;
let otherUrl: string;
beforeAll(async () => {
  server = await postgresServer();
  await server.query('CREATE DATABASE other');
  otherUrl = server.url.replace(/postgres$/, 'other');
});
beforeEach(() => server.query(`${EMPTY_QUEUE}; DELETE FROM items`));
afterAll(() => server?.stop());

const query = (text: string) => server.query(text);
const connection = () => ({ connectionString: server.url });
const pgClient = () => closeAfterTest(clients.nodePostgres(server) as clients.Client);
const withPg = (options = {}, providers: any[] = []) =>
  boot({ imports: [...modulesOf(pgClient()), CdiPgBossModule.forRoot(options)], providers });

describeContract(outboxOn(pgClient, query, connection));

describe('through node-postgres, on its pool', () => {
  itCommitsEventsWithRows(
    () => clients.nodePostgres(server),
    query,
    () => ({}),
  );
});

describe.each(
  Object.entries({
    'node-postgres': clients.nodePostgres,
    'TypeORM 1': clients.typeOrm(typeorm1),
    'TypeORM 0.3': clients.typeOrm(typeorm03),
    Prisma: clients.prisma,
    Drizzle: clients.drizzle,
    'Drizzle with postgres.js': clients.drizzleWithPostgresJs,
    Kysely: clients.kysely(kysely),
    Knex: clients.knexClient,
    MikroORM: clients.mikroOrm,
  }),
)('through %s', (_, open) => itCommitsEventsWithRows(() => open(server), query, connection));

describe('the outbox', () => {
  it('writes the rows of the recorded file, which pg-boss neither expires nor deletes', async () => {
    const Paid = defineQualifier<{ by: string }>('Paid', { nonbinding: ['by'] });
    @Injectable()
    class Ledger {
      book(@ObservesAsync({ durable: true, id: 'ledger' }) @Paid({ by: '' }) _: Order) {}
    }
    const app = await withPg({ consume: false }, [Mailer, Ledger]);

    await eventOf(app)
      .select(Paid({ by: 'card' }))
      .fireAsync(new Order(1, everyStorableValue()));

    expect(await query(`SELECT data FROM pgboss.job ORDER BY data->>'observer'`)).toEqual(RECORDED);
    const kept = `SELECT DISTINCT keep_until > now() + interval '50 years' AS waits, deletion_seconds FROM pgboss.job`;
    expect(await query(kept)).toEqual([{ waits: true, deletion_seconds: 0 }]);
  });

  it('keeps the lock of a slow observer, and takes over a job whose last attempt was killed', async () => {
    const release = latch();
    @Injectable()
    class Slow {
      async work(@ObservesAsync({ durable: true }) { id }: Order) {
        log.push(`began ${id}`);
        await release;
      }
    }
    await eventOf(await withPg({ consume: false, attempts: 1 }, [Slow])).fireAsync(new Order(1));
    await query(`UPDATE pgboss.job SET state = 'active', started_on = now(), heartbeat_on = now() - interval '1 hour'`);
    await withPg({}, [Slow]);

    await until(() => log.length > 0);
    await until(async () => (await query('SELECT id FROM pgboss.job WHERE heartbeat_on > started_on')).length > 0);
    release.open();

    await until(async () => (await query('SELECT id FROM pgboss.job')).length === 0);
    expect(log).toEqual(['began 1']);
  });

  it('works with a connectionString alone, in a schema of its own', async () => {
    const outbox = CdiPgBossModule.forRoot({ ...connection(), schema: 'Shop_Events' });
    await eventOf(await boot({ imports: [outbox], providers: [Mailer] })).fireAsync(new Order(1));

    await until(async () => log.length > 0 && (await query('SELECT id FROM shop_events.job')).length === 0);
    expect([log, logged.warn, logged.error]).toEqual([['mail 1'], [], []]);
  });

  it('joins the database that it names, and rolls back a transaction on any other', async () => {
    const [main, other] = [clients.pgPool(server.url), clients.pgPool(otherUrl)];
    closeAfterTest({ close: () => Promise.all([main.end(), other.end()]) });
    const app = await boot({
      imports: [
        CdiPgModule.forRoot({ client: 'MAIN' }),
        CdiPgModule.forRoot({ client: 'OTHER', name: 'other' }),
        CdiPgBossModule.forRoot({ database: 'other' }),
      ],
      providers: [Mailer, Failures, { provide: 'MAIN', useValue: main }, { provide: 'OTHER', useValue: other }],
    });
    const transactions = app.get(Transactions);

    const failure = await failureOf(
      transactions.run(async () => {
        await main.query('INSERT INTO items (id) VALUES (1)');
        void eventOf(app).fireAsync(new Order(1));
      }),
    );
    await transactions.of('other').run(() => eventOf(app).fireAsync(new Order(2)));

    await until(() => log.length > 0);
    expect(failure).toContain('on the default database, but the outbox is in the database "other"');
    expect([log, await query('SELECT id FROM items'), app.get(Failures).all.length]).toEqual([['mail 2'], [], 1]);
  });
});

describe('start-up stops', () => {
  it('when both back ends are imported', async () => {
    const redis = await startRedis();
    closeAfterTest({ close: () => redis.stop() });
    const both = [CdiBullModule.forRoot({ connection: { url: redis.url } }), CdiPgBossModule.forRoot(connection())];
    await expect(boot({ imports: both })).rejects.toThrow(/Module and Cdi\w+Module are both imported/);
    await expect(boot({ imports: both.toReversed() })).rejects.toThrow(/are both imported/);
  });

  it('when the connectionString leads to another database than the transactions do', async () => {
    await expect(withPg({ connectionString: otherUrl })).rejects.toThrow('"other", and not "postgres"');
  });

  it('when the database refuses the connection, without showing the password', async () => {
    const failure = await failureOf(withPg({ connectionString: server.url.replace(/:\w+@/, ':hunter2@') }));
    expect(failure).toMatch(/could not set up its tables.*authentication failed/);
    expect(failure).not.toContain('hunter2');
  });

  it('when the transactions are those of a driver that it cannot write through', async () => {
    const setup = { imports: [CdiPgBossModule.forRoot(connection())], providers: [using(new RecordingDriver())] };
    await expect(boot(setup)).rejects.toThrow('a TransactionDriver of your own');
  });

  it('when the database is not PostgreSQL', async () => {
    // Knex connects at its first query, so it never finds out what is behind the URL.
    const mysql = closeAfterTest(await clients.knexClient({ ...server, dialect: 'mysql' }));
    const setup = { imports: [...modulesOf(mysql), CdiPgBossModule.forRoot(connection())] };
    await expect(boot(setup)).rejects.toThrow('as it is not PostgreSQL');
  });

  it('when it has no way to connect, or names no database', async () => {
    const knex = closeAfterTest(await clients.knexClient(server));
    const setup = { imports: [...modulesOf(knex), CdiPgBossModule.forRoot({ connectionString: undefined })] };
    await expect(boot(setup)).rejects.toThrow('needs its connectionString option');
    await expect(withPg({ database: 'absent' })).rejects.toThrow('absent');
  });

  it.each([
    [{ schema: 'a; DROP TABLE items' }, 'as its schema option'],
    [{ consume: 'false' }, 'true or false as its consume option'],
    [{ attempts: 0 }, 'as its attempts option'],
    [{ prefix: 'shop' }, 'no option "prefix"'],
    [{ connectionString: '' }, 'needs a URL'],
  ])('for the options %j', async (options, message) => {
    await expect(withPg(options)).rejects.toThrow(message);
  });
});
