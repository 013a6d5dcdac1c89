import type { Inspected } from '../deployment/description/description.js';

/** Asks for one deployment of an application. */
export interface SnapshotRequest {
  readonly file: string;
  /** Run the file as Node runs a main script, which wakes code behind `require.main === module`. */
  readonly asMain?: boolean;
  readonly exportName?: string | undefined;
  /** `null` is no environment, which deploys the base file. Undefined leaves the choice to the application. */
  readonly environment?: string | null | undefined;
  readonly nodeEnv?: string | undefined;
  readonly descriptor?: string | undefined;
  readonly strict: boolean;
  readonly timeoutSeconds: number;
}

/** One deployment of an application, as JSON data. */
export interface Snapshot extends Inspected {
  /** Whether the factory of `forRootAsync` ran. Null for `forRoot`. */
  readonly optionsFactory: 'ran' | 'skipped' | null;
}

export const environmentName = ({ description }: Snapshot): string => description.environment ?? 'base';
