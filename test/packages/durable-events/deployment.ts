import { fork, type ChildProcess } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { startPostgres } from '../../services/support/postgres.js';
import { startRedis, startRedisCluster } from '../../services/support/redis.js';
import { halt } from '../../services/support/server-process.js';
import { until } from '../../services/support/until.js';

export type Kind = 'pg-boss' | 'BullMQ 5' | 'BullMQ 6' | 'BullMQ 6 on a cluster';

interface Server {
  readonly url: string;
  restart(): Promise<void>;
  stop(): Promise<void>;
}

const REPLICA = fileURLToPath(new URL('../../services/support/durable-replica.js', import.meta.url));

/** Real servers and replicas of one service, all of which are ended after `test`. */
export async function withDeployment(kind: Kind, test: (deployment: Deployment) => Promise<void>): Promise<void> {
  const servers: Server[] = kind.includes('cluster')
    ? (await startRedisCluster({ persistent: true })).nodes
    : [await (kind === 'pg-boss' ? startPostgres() : startRedis({ persistent: true }))];
  const deployment = new Deployment(kind, servers);
  try {
    if (kind === 'pg-boss') await deployment.query('CREATE TABLE orders (id integer PRIMARY KEY)');
    await test(deployment);
  } finally {
    await deployment.end();
  }
}

export class Deployment {
  private readonly children: ChildProcess[] = [];
  private readonly folder = mkdtempSync(join(tmpdir(), 'cdi-journal-'));
  private readonly journal = join(this.folder, 'journal');

  constructor(
    private readonly kind: Kind,
    readonly servers: Server[],
  ) {
    writeFileSync(this.journal, '');
  }

  /** The ids of the orders of which a replica has noted this. */
  noted(what: 'delivered' | 'returned' | 'reported' | 'rolledBack'): number[] {
    const lines = readFileSync(this.journal, 'utf8').split('\n').slice(0, -1);
    return lines.filter((line) => line.startsWith(what)).map((line) => Number(line.slice(what.length)));
  }

  undelivered(ids: number[]): number[] {
    const delivered = new Set(this.noted('delivered'));
    return ids.filter((id) => !delivered.has(id));
  }

  async query(text: string) {
    const client = new pg.Client(this.servers[0].url);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }

  async startReplica(options: { hangAt?: number } = {}) {
    const settings = { kind: this.kind, urls: this.servers.map(({ url }) => url), journal: this.journal, ...options };
    const child = fork(REPLICA, [JSON.stringify(settings)], { execArgv: [] });
    this.children.push(child);
    const messages: any[] = [];
    child.on('message', (message) => messages.push(message));
    /** Undefined if the test has killed it first. */
    const said = async (key: string) => {
      await until(() => messages.some((message) => key in message) || child.killed || child.exitCode !== null);
      const index = messages.findIndex((message) => key in message);
      if (index < 0 && !child.killed) throw new Error(`A replica ended by itself, with code ${child.exitCode}.`);
      return index < 0 ? undefined : messages.splice(index, 1)[0][key];
    };
    await said('ready');
    return {
      said,
      kill: () => halt(child, 'SIGKILL'),
      /** The ids for which the call returned. */
      fire(from: number, to: number, transactional = false): Promise<number[]> {
        child.send({ from, to, transactional }, () => undefined);
        return said('accepted');
      },
      async close() {
        child.disconnect();
        await until(() => child.exitCode !== null);
        return child.exitCode;
      },
    };
  }

  async end(): Promise<void> {
    for (const child of this.children) await halt(child, 'SIGKILL');
    for (const server of this.servers) await server.stop();
    rmSync(this.folder, { recursive: true });
  }
}
