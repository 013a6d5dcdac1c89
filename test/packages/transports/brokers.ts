import type { ChildProcess } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, halt, launch, LOOPBACK } from '../../services/support/server-process.js';

export interface Broker {
  readonly port: number;
  stop(): Promise<void>;
}

/** Debian keeps these outside an ordinary user's path. Its own `rabbitmq-server` would switch user. */
const PATH = `/usr/lib/rabbitmq/bin:${process.env.PATH}:/usr/sbin`;

type Run = (command: string, args: string[], ready: RegExp, env?: object) => Promise<void>;

async function startBroker(start: (run: Run, port: number, folder: string) => Promise<void>): Promise<Broker> {
  const folder = await mkdtemp(join(tmpdir(), 'cdi-broker-'));
  const port = await freePort();
  const children: ChildProcess[] = [];
  const stop = async () => {
    for (const child of children.reverse()) await halt(child, 'SIGKILL');
    await rm(folder, { recursive: true, force: true });
  };
  const run: Run = async (command, args, ready, env) =>
    void children.push(await launch(command, args, ready, { cwd: folder, env: { PATH, HOME: folder, ...env } }));
  try {
    await start(run, port, folder);
  } catch (error) {
    await stop();
    throw error;
  }
  return { port, stop };
}

export const startNats = () =>
  startBroker((run, port) => run('nats-server', ['--addr', LOOPBACK, '--port', String(port)], /Server is ready/));

export const startMosquitto = () =>
  startBroker(async (run, port, folder) => {
    await writeFile(join(folder, 'mosquitto.conf'), `listener ${port} ${LOOPBACK}\nallow_anonymous true\n`);
    await run('mosquitto', ['-c', 'mosquitto.conf'], /mosquitto version \S+ running/);
  });

/** Erlang would leave a port mapper behind that listens on every interface, so the broker gets one of its own. */
export const startRabbitMq = () =>
  startBroker(async (run, port, folder) => {
    const mapper = { ERL_EPMD_ADDRESS: LOOPBACK, ERL_EPMD_PORT: String(await freePort()) };
    await run('epmd', ['-d'], /epmd running/, mapper);
    await writeFile(join(folder, 'plugins'), '[].');
    await run('rabbitmq-server', [], /Server startup complete/, {
      ...mapper,
      // Has the script turn into the broker, where it would otherwise stay as its parent.
      RUNNING_UNDER_SYSTEMD: 'true',
      RABBITMQ_NODENAME: 'cdi@localhost',
      RABBITMQ_NODE_IP_ADDRESS: LOOPBACK,
      RABBITMQ_NODE_PORT: String(port),
      RABBITMQ_DIST_PORT: String(await freePort()),
      RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: '+S 1 -start_epmd false -kernel inet_dist_use_interface {127,0,0,1}',
      RABBITMQ_CONF_ENV_FILE: join(folder, 'none'),
      RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq'),
      RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
      RABBITMQ_MNESIA_BASE: join(folder, 'data'),
      RABBITMQ_LOG_BASE: folder,
      RABBITMQ_LOGS: '-',
    });
  });
