import type { Problem } from '../problems/problem.js';
import type { Description } from './description.js';

/** What the command line learns of one deployment, as JSON data. */
export interface Inspected {
  readonly origin: string;
  /** What would stop start-up. */
  readonly problems: readonly Problem[];
  readonly description: Description;
  /** The environments that have a descriptor of their own. */
  readonly environments: readonly string[];
  /** The providers that were built to get the options of `forRootAsync`. */
  readonly built: readonly string[];
}
