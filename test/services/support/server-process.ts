import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** A port that nothing listened on a moment ago. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/**
 * Starts a server and waits until its own output says that it is ready. Probing the port instead could reach
 * another process that had taken it first.
 */
export function launch(command: string, args: string[], ready: RegExp, options: SpawnOptions = {}) {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  return new Promise<ChildProcess>((resolve, reject) => {
    let output: string | undefined = '';
    const read = (chunk: Buffer) => {
      if (output === undefined || !ready.test((output += chunk.toString()))) return;
      output = undefined;
      resolve(child);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', (cause) => reject(new Error(`${command} could not be run. Is it installed?`, { cause })));
    child.on('close', () => reject(new Error(`${command} ended before it was ready:\n${output ?? ''}`)));
  });
}

/** Signals a process, if it still runs, and waits for its end. */
export async function halt(child: ChildProcess, signal: NodeJS.Signals): Promise<void> {
  if (child.exitCode !== null || child.signalCode !== null) return;
  const exited = once(child, 'exit');
  child.kill(signal);
  await exited;
}
