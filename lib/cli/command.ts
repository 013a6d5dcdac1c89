import type { CommandLine } from './arguments.js';
import { Failure, LoadFailure } from './failure.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';
import type { Paint } from './terminal.js';

/** What a command has to say, in both forms. */
export interface CommandOutput {
  readonly snapshots: readonly Snapshot[];
  readonly text: string;
  readonly json: object;
}

export type Command = (commandLine: CommandLine, io: CommandIo, paint: Paint) => Promise<CommandOutput>;

export interface ReportAssets {
  readonly script: string;
  readonly styles: string;
}

/** What the commands need of the process that runs them. */
export interface CommandIo {
  snapshot(request: SnapshotRequest): Promise<Snapshot>;
  version(): string;
  reportAssets(): ReportAssets;
  print(text: string): void;
  printError(text: string): void;
  readonly hasColours: boolean;
}

export async function snapshotOf(
  environment: SnapshotRequest['environment'],
  { request }: CommandLine,
  io: CommandIo,
): Promise<Snapshot> {
  try {
    return await io.snapshot({ ...request, environment });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const where = typeof environment === 'string' ? `In the environment "${environment}": ` : '';
    throw new LoadFailure(where + error.message);
  }
}

/** Snapshots of the named environments, or else of the base file and every environment that has a file. */
export async function snapshotsOf(
  named: readonly string[],
  commandLine: CommandLine,
  io: CommandIo,
): Promise<Snapshot[]> {
  const pending = new Set<string | null>(named.length > 0 ? named : [null]);
  const snapshots: Snapshot[] = [];
  // One at a time, since what forRootAsync() injects may hold a port or a lock.
  for (const environment of pending) {
    const snapshot = await snapshotOf(environment, commandLine, io);
    snapshots.push(snapshot);
    // A module that only one environment imports can bring files for further ones.
    if (named.length === 0) for (const other of snapshot.environments) pending.add(other);
  }
  return snapshots;
}
