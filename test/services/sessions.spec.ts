import type { ChildProcess } from 'node:child_process';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { browser, call, PLATFORMS } from '../contexts/support.js';
import { startRedis, type RedisServer } from './support/redis.js';
import { freePort, halt, launch } from './support/server-process.js';

let redis: RedisServer;
const running: ChildProcess[] = [];
const killAll = () => Promise.all(running.splice(0).map((child) => halt(child, 'SIGKILL')));

beforeAll(async () => void (redis = await startRedis()));
afterEach(killAll);
afterAll(() => redis.stop());

describe.each(PLATFORMS)('replicas on %s that share a Redis session store', (platform) => {
  async function replica(build: 'old' | 'new' = 'old') {
    const port = await freePort();
    const args = ['test/services/support/session-replica.js', platform, String(port), redis.url, build];
    running.push(await launch(process.execPath, args, /replica ready/));
    return { port };
  }

  it('pass session and conversation state between them, and keep it over a restart of both', async () => {
    const [first, second] = [await replica(), await replica()];
    const [ada, bob] = [browser(first.port), browser(first.port)];
    await ada('/add/tea');
    await bob('/add/jam', second);
    await ada('/add/egg', second);
    const { cid } = (await ada('/book/1a')).json;
    await ada(`/book/1b?cid=${cid}`, second);

    await killAll();
    const third = await replica();
    expect((await ada('/cartOf', third)).json).toMatchObject({ items: ['tea', 'egg'], isDated: true });
    expect((await bob('/cartOf', third)).json.items).toEqual(['jam']);
    expect((await ada(`/book/1c?cid=${cid}`, third)).json).toEqual({ cid, seats: ['1a', '1b', '1c'] });
    expect((await bob(`/book/2a?cid=${cid}`, third)).status).toBe(410);
  });

  it('open the state of a build whose class has other fields, in both directions', async () => {
    const [older, newer] = [await replica('old'), await replica('new')];
    const visit = browser(older.port);
    await visit('/add/tea');
    await visit('/redeem/spring');
    expect((await visit('/add/egg', newer)).json).toMatchObject({ items: ['tea', 'egg'], wishes: ['peace'] });
    expect((await visit('/cartOf')).json).toMatchObject({ items: ['tea', 'egg'], coupon: 'spring' });
  });

  it('let the later of two overlapping writers win, while an overlapping reader undoes nothing', async () => {
    const [first, second] = [await replica(), await replica()];
    const visit = browser(first.port);
    const overlap = async (slowItem: string, quickItem: string) => {
      const slow = visit(`/pause/${slowItem}`);
      for (let tries = 0; !(await call(first.port, '/paused')).json.isPaused; tries++) expect(tries).toBeLessThan(500);
      await visit(`/add/${quickItem}`, second);
      await call(first.port, '/resume');
      await slow;
      return (await visit('/cartOf', second)).json.items;
    };
    await visit('/add/tea');
    expect(await overlap('nothing', 'egg')).toEqual(['tea', 'egg']);
    expect(await overlap('jam', 'lost')).toEqual(['tea', 'egg', 'jam']);
  });
});
