import { startPostgres, startRedis } from '../harness/servers.js';
import { IMPORTS, started } from '../harness/source.js';

const SENDERS = 10;
const CONCURRENCY = 10;
const WARM_UP = 1000;
const EVENTS = 5000;
const DELAYS = 200;
const BACKLOG = 100_000;

/** Every contender calls `heard` for each event. `heardAtLeast` waits for that many in all. */
const COUNTING = `
  class Order { constructor(readonly id: number, readonly customer = 'ada@example.com', readonly total = 4200) {} }
  const own = 'run' + process.pid;
  let count = 0, wanted = 0, arrived = () => {}, committingAt = 0, heardAt = 0;
  function heard(order: Order) {
    assert.equal(order.total, 4200);
    heardAt = performance.now();
    if (++count === wanted) arrived();
  }
  const heardAtLeast = (total: number) => count >= total || new Promise<void>((resolve) => { wanted = total; arrived = resolve; });`;

const OBSERVER = `
  import { ObservesAsync, Transactions } from 'nestjs-cdi';
  @Injectable() class Mailer { send(@ObservesAsync({ durable: true }) order: Order) { heard(order); } }`;

/** Needs `send(id)`, which sets `committingAt` as the last thing before it hands the event over. */
const RATE_AND_DELAY = `
  let sent = 0;
  async function sendAndHear(events: number) {
    const last = sent + events;
    await Promise.all(Array.from({ length: ${SENDERS} }, async () => { while (sent < last) await send(sent++); }));
    await heardAtLeast(last);
  }
  await sendAndHear(${WARM_UP});
  const began = performance.now();
  await sendAndHear(${EVENTS});
  const rate = ${EVENTS} / ((performance.now() - began) / 1000);
  const delays: number[] = [];
  while (delays.length < ${DELAYS}) {
    await send(sent++);
    await heardAtLeast(sent);
    delays.push(heardAt - committingAt);
  }
  assert.equal(count, sent);
  delays.sort((a, b) => a - b);
  finish({ 'events a second': rate, 'median delay ms': delays[${DELAYS / 2}], '95th delay ms': delays[${DELAYS * 0.95}] });`;

const ORDERS = (url) => `
  import pg from 'pg';
  const pool = new pg.Pool({ connectionString: ${JSON.stringify(url)}, max: ${SENDERS + 5} });
  await pool.query('CREATE TABLE orders_' + own + ' (id integer PRIMARY KEY)');
  const INSERT = 'INSERT INTO orders_' + own + ' VALUES ($1)';`;

/** For each back end: what it needs, and the modules of an application that uses it. */
const BULLMQ = {
  header: () => `import { CdiBullModule } from 'nestjs-cdi/bullmq';`,
  imports: (url, consume) => [
    `CdiBullModule.forRoot({ connection: { url: ${JSON.stringify(url)} }, prefix: own, consume: ${consume} })`,
  ],
  providers: [],
};
const OUTBOX = {
  header: (url) =>
    `import { CdiPgModule } from 'nestjs-cdi/pg'; import { CdiPgBossModule } from 'nestjs-cdi/pg-boss'; ${ORDERS(url)}`,
  imports: (_, consume) => ['CdiPgModule.forRoot()', `CdiPgBossModule.forRoot({ schema: own, consume: ${consume} })`],
  providers: ['{ provide: pg.Pool, useValue: pool }'],
};

const application = ({ imports, providers }, url, consume = true) => `
  ${started({ imports: ['CdiModule.forRoot({ descriptor: {} })', ...imports(url, consume)], providers: ['Mailer', ...providers] })}
  const orders = app.get(BeanManager).event();`;

const bullmq = {
  'BullMQ by hand': ({ url }) => `${IMPORTS} ${COUNTING}
    import { Queue, Worker } from 'bullmq';
    const options = { connection: { url: ${JSON.stringify(url)} }, prefix: own };
    const defaultJobOptions = { attempts: 10, backoff: { type: 'exponential', delay: 1000 }, removeOnComplete: true };
    const queue = new Queue('orders', { ...options, defaultJobOptions });
    new Worker('orders', async (job) => heard(job.data), { ...options, concurrency: ${CONCURRENCY} });
    const send = (id: number) => { committingAt = performance.now(); return queue.add('placed', new Order(id)); };
    ${RATE_AND_DELAY}`,
  'nestjs-cdi': ({ url }) => `${IMPORTS} ${COUNTING} ${OBSERVER} ${BULLMQ.header(url)} ${application(BULLMQ, url)}
    const send = (id: number) => { committingAt = performance.now(); return orders.fireAsync(new Order(id)); };
    ${RATE_AND_DELAY}`,
};

const outbox = {
  // At its best: it fetches in batches with no pause, and is told of each commit.
  'pg-boss by hand': ({ url }) => `${IMPORTS} ${COUNTING} ${ORDERS(url)}
    import { PgBoss } from 'pg-boss';
    const boss = await new PgBoss({ schema: own, db: { executeSql: (text, values) => pool.query(text, values) } }).start();
    await boss.createQueue('orders');
    const polling = { batchSize: ${CONCURRENCY}, burstWhenBatchFull: true, pollingIntervalSeconds: 0.5 };
    const worker = await boss.work('orders', polling, async (jobs) => jobs.forEach((job) => heard(job.data)));
    async function send(id: number) {
      const client = await pool.connect();
      await client.query('BEGIN');
      await client.query(INSERT, [id]);
      committingAt = performance.now();
      await boss.send('orders', new Order(id), { db: { executeSql: (text, values) => client.query(text, values) } });
      await client.query('COMMIT');
      client.release();
      boss.notifyWorker(worker);
    }
    ${RATE_AND_DELAY}`,
  'nestjs-cdi': ({ url }) => `${IMPORTS} ${COUNTING} ${OBSERVER} ${OUTBOX.header(url)} ${application(OUTBOX, url)}
    const transactions = app.get(Transactions);
    const send = (id: number) => transactions.run(async () => {
      await pool.query(INSERT, [id]);
      committingAt = performance.now();
      await orders.fireAsync(new Order(id));
    });
    ${RATE_AND_DELAY}`,
};

/** One application stores the events and ends. The heap of a second is read as it works through them. */
const backlog =
  (backEnd, inBatch) =>
  ({ url }) => `${IMPORTS} ${COUNTING} ${OBSERVER} ${backEnd.header(url)}
  {
    ${application(backEnd, url, false)}
    const fireBatch = (from: number) => Promise.all(Array.from({ length: 500 }, (_, n) => orders.fireAsync(new Order(from + n))));
    for (let from = 0; from < ${BACKLOG}; from += 500) await ${inBatch};
    await app.close();
  }
  ${application(backEnd, url)}
  const began = performance.now();
  const heaps: number[] = [];
  for (let tenth = 1; tenth <= 10; tenth++) {
    await heardAtLeast(tenth * ${BACKLOG / 10});
    gc();
    heaps.push(process.memoryUsage().heapUsed / 2 ** 20);
  }
  const rate = ${BACKLOG} / ((performance.now() - began) / 1000);
  finish({ 'events a second': rate, 'heap MiB at 10%': heaps[0], 'highest heap MiB': Math.max(...heaps) });`;

const ratios = (byHand) => [
  { of: 'nestjs-cdi', to: byHand, metric: 'events a second' },
  { of: 'nestjs-cdi', to: byHand, metric: 'median delay ms' },
];

export const durableEvents = [
  {
    name: 'durable-bullmq',
    title: `events from ${SENDERS} senders through Redis to an observer`,
    rounds: 5,
    startServer: startRedis,
    contenders: bullmq,
    ratios: ratios('BullMQ by hand'),
  },
  {
    name: 'durable-outbox',
    title: `transactions of a row and an event, from ${SENDERS} senders through PostgreSQL to an observer`,
    rounds: 5,
    startServer: startPostgres,
    contenders: outbox,
    ratios: ratios('pg-boss by hand'),
  },
  ...[
    ['bullmq', startRedis, backlog(BULLMQ, 'fireBatch(from)')],
    ['outbox', startPostgres, backlog(OUTBOX, 'app.get(Transactions).run(() => fireBatch(from))')],
  ].map(([name, startServer, contender]) => ({
    name: `durable-backlog-${name}`,
    title: `a backlog of ${BACKLOG} events`,
    rounds: 1,
    startServer,
    contenders: { 'nestjs-cdi': contender },
    ratios: [],
  })),
];
