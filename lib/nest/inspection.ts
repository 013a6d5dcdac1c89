import type { Deployment } from '../deployment/deploy.js';
import type { CdiOptions } from '../deployment/options.js';
import type { Verdict } from '../deployment/policy.js';

/** A module that provides an `Inspection` under this token has the application deployed, but not wired or built. */
export const INSPECTION = Symbol.for('nestjs-cdi:inspection');

export interface Inspection {
  /** `readOwn` builds what `forRootAsync` injects. */
  options(readOwn: () => Promise<CdiOptions>, isAsync: boolean): Promise<CdiOptions>;
  receive(result: Inspected): void;
}

export interface Inspected extends Verdict {
  readonly deployment: Deployment;
  readonly origin: string;
  /** Those that have a descriptor file of their own. */
  readonly environments: readonly string[];
}
