import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, halt, launch, LOOPBACK } from './server-process.js';
import { until } from './until.js';

export interface RedisServer {
  readonly host: string;
  readonly port: number;
  readonly url: string;
  /** Kills the process without warning, and keeps its files. */
  crash(): Promise<void>;
  /** Starts it again on the same port and files, killing it first if it still runs. */
  restart(): Promise<void>;
  /** Ends it and removes its files. */
  stop(): Promise<void>;
}

/** Starts a throwaway Redis. A `persistent` one has every write on disk before it answers. */
export async function startRedis({ persistent = false, clustered = false } = {}): Promise<RedisServer> {
  const folder = await mkdtemp(join(tmpdir(), 'cdi-redis-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  const port = await freePort();
  const args = ['--bind', LOOPBACK, '--port', String(port), '--dir', folder, '--save', ''];
  if (persistent) args.push('--appendonly', 'yes', '--appendfsync', 'always');
  if (clustered) {
    args.push('--cluster-enabled', 'yes', '--cluster-port', String(await freePort()));
    args.push('--cluster-announce-ip', LOOPBACK);
  }
  const start = () => launch('redis-server', args, /Ready to accept connections/);
  let child = await start().catch(async (error: unknown) => {
    await remove();
    throw error;
  });
  const crash = () => halt(child, 'SIGKILL');
  return {
    host: LOOPBACK,
    port,
    url: `redis://${LOOPBACK}:${port}`,
    crash,
    async restart() {
      await crash();
      child = await start();
    },
    async stop() {
      await crash();
      await remove();
    },
  };
}

/** Starts a throwaway Redis Cluster of three primaries. */
export async function startRedisCluster({ persistent = false } = {}) {
  const nodes: RedisServer[] = [];
  const stop = async () => void (await Promise.all(nodes.map((node) => node.stop())));
  const cli = async (...args: string[]) => (await promisify(execFile)('redis-cli', args)).stdout;
  try {
    while (nodes.length < 3) nodes.push(await startRedis({ persistent, clustered: true }));
    await cli('--cluster', 'create', ...nodes.map(({ host, port }) => `${host}:${port}`), '--cluster-yes');
    for (const { url } of nodes)
      await until(async () => (await cli('-u', url, 'cluster', 'info')).includes('state:ok'));
    return { nodes, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
