import type { Description } from '../deployment/description/description.js';
import type { Problem } from '../deployment/problems/problem.js';

/** Asks for one deployment of an application. */
export interface SnapshotRequest {
  readonly file: string;
  readonly exportName?: string | undefined;
  /** `null` is no environment, which deploys the base file. Undefined leaves the choice to the application. */
  readonly environment?: string | null | undefined;
  readonly nodeEnv?: string | undefined;
  readonly descriptor?: string | undefined;
  readonly strict: boolean;
  readonly timeoutSeconds: number;
}

/** One deployment of an application, as JSON data. */
export interface Snapshot {
  readonly origin: string;
  /** What would stop start-up. */
  readonly problems: readonly Problem[];
  readonly description: Description;
  /** The environments that have a descriptor file of their own. */
  readonly environments: readonly string[];
  /** The providers that were built to get the options of `forRootAsync`. */
  readonly built: readonly string[];
  /** Whether the factory of `forRootAsync` ran. Null for `forRoot`. */
  readonly optionsFactory: 'ran' | 'skipped' | null;
}

export const environmentName = ({ description }: Snapshot): string => description.environment ?? 'base';
