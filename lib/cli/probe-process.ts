import { fork } from 'node:child_process';
import { createRequire } from 'node:module';
import path from 'node:path';
import { Failure } from './failure.js';
import { noApplicationIn } from './root-module.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';

/** It is wrapped because the application may send messages too, as it would to a process manager. */
export interface Reply {
  readonly nestjsCdi?:
    { readonly snapshot: Snapshot } | { readonly failure: string } | { readonly createdNothing: true };
}

const STDERR = 2;

/** Takes a snapshot in a new process. What the application prints goes to stderr, so that stdout stays ours. */
export function snapshotInProcess(request: SnapshotRequest, ownProbe: string): Promise<Snapshot> {
  const { file, timeoutSeconds } = request;
  return new Promise((resolve, reject) => {
    const child = fork(probeFor(file) ?? ownProbe, [JSON.stringify(request)], {
      env: variablesFor(request),
      stdio: ['ignore', STDERR, STDERR, 'ipc'],
    });
    let reply: Reply['nestjsCdi'];
    const timer = setTimeout(() => {
      reply ??= {
        failure: `${file} was not deployed within ${timeoutSeconds} s. If forRootAsync() waits for a connection, pass --descriptor <file>. If an entry file does, give the root module's file. Otherwise raise --timeout.`,
      };
      child.kill('SIGKILL');
    }, timeoutSeconds * 1000);
    child.on('message', (message: Reply | null) => (reply ??= message?.nestjsCdi));
    child.on('error', (error) => {
      clearTimeout(timer);
      reject(error);
    });
    child.on('close', (code, signal) => {
      clearTimeout(timer);
      if (reply && 'snapshot' in reply) return resolve(reply.snapshot);
      if (reply && 'createdNothing' in reply)
        return request.asMain
          ? reject(noApplicationIn(file))
          : resolve(snapshotInProcess({ ...request, asMain: true }, ownProbe));
      const ending = signal ?? `exit code ${String(code)}`;
      const silence = `The process ended (${ending}) before ${file} was deployed. Look for process.exit(), or a promise that never settles, in what it imports.`;
      reject(new Failure(reply?.failure ?? silence));
    });
  });
}

/** The application's own copy of the library is the one that will deploy it, wherever this command is installed. */
function probeFor(file: string): string | undefined {
  try {
    const load = createRequire(path.resolve(file));
    const manifest = load.resolve('nestjs-cdi/package.json');
    const { bin } = load(manifest) as { bin: { 'nestjs-cdi': string } };
    return path.join(manifest, '..', bin['nestjs-cdi'], '..', 'probe.js');
  } catch {
    return undefined;
  }
}

function variablesFor({ environment, nodeEnv }: SnapshotRequest): NodeJS.ProcessEnv {
  const variables = { ...process.env };
  if (environment === null) return { ...variables, CDI_ENV: undefined, NODE_ENV: nodeEnv };
  if (environment === undefined) return { ...variables, NODE_ENV: nodeEnv ?? variables.NODE_ENV };
  return { ...variables, CDI_ENV: environment, NODE_ENV: nodeEnv ?? environment };
}
