import type { Invocation } from './arguments.js';
import type { Host } from './host.js';
import type { Snapshot } from './snapshot.js';
import type { Paint } from './terminal.js';

/** What a command has to say, in both forms. */
export interface Result {
  readonly snapshots: readonly Snapshot[];
  readonly text: string;
  readonly json: object;
}

export type Command = (invocation: Invocation, host: Host, paint: Paint) => Promise<Result>;
