import type { Invocation } from './arguments.js';
import { Failure } from './failure.js';
import type { Host } from './host.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';

export async function snapshotOf(
  environment: SnapshotRequest['environment'],
  { request }: Invocation,
  host: Host,
): Promise<Snapshot> {
  try {
    return await host.snapshot({ ...request, environment });
  } catch (error) {
    if (!(error instanceof Failure) || typeof environment !== 'string') throw error;
    throw new Failure(`In the environment "${environment}": ${error.message}`);
  }
}

/** Of the named environments, or else of the base file and every environment that has a file. */
export async function snapshotsOf(named: readonly string[], invocation: Invocation, host: Host): Promise<Snapshot[]> {
  const pending = new Set<string | null>(named.length > 0 ? named : [null]);
  const snapshots: Snapshot[] = [];
  // One at a time, since what forRootAsync() injects may hold a port or a lock.
  for (const environment of pending) {
    const snapshot = await snapshotOf(environment, invocation, host);
    snapshots.push(snapshot);
    // A module that only one environment imports can bring files for further ones.
    if (named.length === 0) for (const other of snapshot.environments) pending.add(other);
  }
  return snapshots;
}
