import type { Snapshot, SnapshotRequest } from './snapshot.js';

export interface ReportAssets {
  readonly script: string;
  readonly styles: string;
}

/** What the commands need of the process that runs them. */
export interface Host {
  snapshot(request: SnapshotRequest): Promise<Snapshot>;
  version(): string;
  reportAssets(): ReportAssets;
  print(text: string): void;
  printError(text: string): void;
  readonly hasColours: boolean;
}
