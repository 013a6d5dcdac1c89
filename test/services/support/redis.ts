import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, halt, launch, LOOPBACK } from './server-process.js';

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
export async function startRedis({ persistent = false } = {}): Promise<RedisServer> {
  const folder = await mkdtemp(join(tmpdir(), 'cdi-redis-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  const port = await freePort();
  const args = ['--bind', LOOPBACK, '--port', String(port), '--dir', folder, '--save', ''];
  if (persistent) args.push('--appendonly', 'yes', '--appendfsync', 'always');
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
