import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { until } from '../../services/support/until.js';
import type { RedisServer } from '../../services/support/redis.js';
import { withDeployment, type Deployment, type Kind } from './deployment.js';

// Twelve replicas and six servers share the machine.
jest.setTimeout(600_000);

const SEED = Number(process.env.KILL_SEED ?? 1987);
const TRANSACTIONS = 2000;
const REPLICAS = 3;
const CHUNK = 20;
const BLOWS = ['replica', 'server', 'replica', 'replica', 'server', 'replica'];

/** Keeps three replicas busy with transactions, and at seeded moments kills one of them, or a server. */
async function runUnderFire(deployment: Deployment, atHalfTime?: () => Promise<void>): Promise<void> {
  const moment = fc.record({ delayMs: fc.nat(40), victim: fc.nat(REPLICAS - 1), share: fc.nat(100) });
  const moments = fc.sample(fc.noBias(moment), { seed: SEED, numRuns: BLOWS.length });
  const replicas = Array.from({ length: REPLICAS }, () => deployment.startReplica());
  const finished = () => deployment.noted('returned').length + deployment.noted('rolledBack').length;
  let nextId = 0;
  let isOver = false;

  const work = async (place: number) => {
    while (!isOver) await (await replicas[place]).fire(nextId, (nextId += CHUNK), true);
  };
  const strike = async () => {
    for (const [index, { delayMs, victim, share }] of moments.entries()) {
      await until(() => isOver || finished() >= ((index + share / 100) * TRANSACTIONS) / BLOWS.length);
      await sleep(delayMs);
      if (isOver) return;
      if (BLOWS[index] === 'server') await Promise.all(deployment.servers.map((server) => server.restart()));
      else await (replicas[victim] = replicas[victim].then(({ kill }) => kill()).then(() => deployment.startReplica()));
      if (index === 2) await atHalfTime?.();
    }
    const before = finished();
    await until(() => isOver || finished() >= Math.max(TRANSACTIONS, before + 100));
  };
  const endingAll = (task: Promise<void>) => task.finally(() => (isOver = true));
  const results = await Promise.allSettled([strike(), ...replicas.map((_, place) => work(place))].map(endingAll));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

it.concurrent('with the outbox, every committed row has its event delivered, and no other event arrives', () =>
  withDeployment('pg-boss', async (deployment) => {
    await runUnderFire(deployment);
    await until(async () => {
      await sleep(500);
      return (await deployment.query('SELECT 1 FROM pgboss.job LIMIT 1')).length === 0;
    });

    const committed = (await deployment.query('SELECT id FROM orders ORDER BY id')).map(({ id }) => id);
    expect([...new Set(deployment.noted('delivered'))].sort((a, b) => a - b)).toEqual(committed);
    expect(committed.length).toBeGreaterThan(TRANSACTIONS * 0.8);
    expect(deployment.noted('rolledBack').length).toBeGreaterThan(TRANSACTIONS / 10);
  }),
);

it.concurrent.each<Kind>(['BullMQ 5', 'BullMQ 6', 'BullMQ 6 on a cluster'])(
  'with %s, the event of every commit arrives or is reported, and none of a rollback arrives',
  (kind) =>
    withDeployment(kind, async (deployment) => {
      await runUnderFire(deployment, async () => {
        // An outage that lasts for longer than an event waits.
        const servers = deployment.servers as RedisServer[];
        await Promise.all(servers.map((server) => server.crash()));
        await until(() => deployment.noted('reported').length > 0);
        await Promise.all(servers.map((server) => server.restart()));
      });

      const reported = new Set(deployment.noted('reported'));
      const accepted = deployment.noted('returned').filter((id) => !reported.has(id));
      await until(async () => (await sleep(250), deployment.undelivered(accepted).length === 0));

      const rolledBack = deployment.noted('rolledBack');
      expect(deployment.undelivered(rolledBack)).toEqual(rolledBack);
      expect(accepted.length).toBeGreaterThan(TRANSACTIONS * 0.8);
      expect(rolledBack.length).toBeGreaterThan(TRANSACTIONS / 10);
    }),
);
