import type { Deployment } from '../deployment/deploy.js';
import type { CdiOptions } from '../deployment/options.js';
import type { Verdict } from '../deployment/policy.js';

/** A module that provides an `Inspection` under this token has the application deployed, but not wired or built. */
export const INSPECTION = Symbol.for('nestjs-cdi:inspection');

/** Among an inspection's options, this deploys the base file even if the application has set `NODE_ENV` for itself. */
export const NO_ENVIRONMENT = Symbol.for('nestjs-cdi:no-environment');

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
