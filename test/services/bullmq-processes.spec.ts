import { fork, type ChildProcess } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { startRedis, type RedisServer } from './support/redis.js';
import { halt } from './support/server-process.js';
import { until } from './support/until.js';

const REPLICA = fileURLToPath(new URL('bullmq-replica.js', import.meta.url));
const children: ChildProcess[] = [];
let redis: RedisServer;
let folder: string;
let journal: string;

beforeEach(async () => {
  redis = await startRedis({ persistent: true });
  folder = mkdtempSync(join(tmpdir(), 'cdi-journal-'));
  writeFileSync((journal = join(folder, 'journal')), '');
});

afterEach(async () => {
  for (const child of children.splice(0)) await halt(child, 'SIGKILL');
  await redis.stop();
  rmSync(folder, { recursive: true });
});

async function startReplica(...hangAt: string[]) {
  const child = fork(REPLICA, [redis.url, journal, ...hangAt], { execArgv: [] });
  children.push(child);
  const messages: any[] = [];
  child.on('message', (message) => messages.push(message));
  const said = async (key: string) => {
    await until(() => messages.some((message) => key in message));
    return messages.splice(
      messages.findIndex((message) => key in message),
      1,
    )[0][key];
  };
  await said('ready');
  return {
    child,
    said,
    fire(from: number, to: number): Promise<number[]> {
      child.send({ from, to });
      return said('accepted');
    },
    async close() {
      child.disconnect();
      await until(() => child.exitCode !== null);
      return child.exitCode;
    },
  };
}

const handled = () => readFileSync(journal, 'utf8').split('\n').slice(0, -1).map(Number);
const missingOf = (accepted: number[]) => {
  const done = new Set(handled());
  return accepted.filter((id) => !done.has(id));
};

it('loses none of 1,000 events when a worker is killed in the middle of them', async () => {
  const doomed = await startReplica('500');
  const accepted = await doomed.fire(0, 1000);
  const interrupted = await doomed.said('hanging');
  await halt(doomed.child, 'SIGKILL');
  expect(accepted).toHaveLength(1000);
  expect(missingOf(accepted)).toContain(interrupted);

  await startReplica();

  await until(() => missingOf(accepted).length === 0);
  expect(handled()).toContain(interrupted);
});

it('loses no accepted event when a persisting Redis is killed and restarted', async () => {
  const [sender] = await Promise.all([startReplica(), startReplica()]);
  const firing = sender.fire(0, 1000);
  await until(() => handled().length >= 200);

  await redis.restart();
  const accepted = await firing;
  await until(async () => accepted.length < accepted.push(...(await sender.fire(1000, 1001))));

  await until(() => missingOf(accepted).length === 0);
  expect(handled()).toContain(1000);
});

it('hands a backlog over at shutdown with nothing run twice, and lets the process end', async () => {
  const first = await startReplica();
  const accepted = await first.fire(0, 300);

  expect(await first.close()).toBe(0);
  await startReplica();
  await until(() => missingOf(accepted).length === 0);

  expect(handled().sort((a, b) => a - b)).toEqual(accepted);
});

it.each(['before', 'after'])('lets the process end when Redis went down %s it started', async (when) => {
  if (when === 'before') await redis.crash();
  const replica = await startReplica();
  if (when === 'after') await replica.fire(0, 50).then(() => redis.crash());

  expect(await replica.fire(50, 51)).toEqual([]);
  expect(await replica.close()).toBe(0);
});

it('lets the process end when an observer never does, and another replica runs that job', async () => {
  const stuck = await startReplica('0');
  await stuck.fire(0, 1);
  await stuck.said('hanging');

  expect(await stuck.close()).toBe(0);
  await startReplica();

  await until(() => handled().length > 0);
  expect(handled()).toEqual([0]);
});
