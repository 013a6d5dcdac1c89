import { inspect } from 'node:util';

/** The options of `CdiBullModule.forRoot()`. */
export interface CdiBullOptions {
  /** BullMQ's connection: ioredis options such as `{ host, port }` or `{ url }`, or a client. */
  connection: object;
  /** The prefix of the keys in Redis, `bull` by default. Applications that share a Redis each need their own. */
  prefix?: string;
  /** How often an observer is tried before its job is left in the failed set. The default is 10. */
  attempts?: number;
  /** How many durable observers this process runs at once. The default is 10. */
  concurrency?: number;
}

const OPTIONS = ['connection', 'prefix', 'attempts', 'concurrency'];

export function readOptions(given: unknown): Required<CdiBullOptions> {
  const options = Object(given) as Record<string, unknown>;
  const { connection, prefix = 'bull', attempts = 10, concurrency = 10 } = options;
  // Its value is not shown, as a URL can hold a password.
  if (typeof connection !== 'object' || connection === null) {
    throw new TypeError('CdiBullModule needs an object as its connection option, such as { host, port } or { url }.');
  }
  const stray = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (stray !== undefined) {
    throw new TypeError(`CdiBullModule has no option "${stray}". Its options are ${OPTIONS.join(', ')}.`);
  }
  if (typeof prefix !== 'string' || prefix === '') throw invalid('prefix', 'a string that is not empty', prefix);
  return { connection, prefix, attempts: count('attempts', attempts), concurrency: count('concurrency', concurrency) };
}

function count(option: string, value: unknown): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 1) return value;
  throw invalid(option, 'a whole number of at least 1', value);
}

function invalid(option: string, expected: string, value: unknown): TypeError {
  return new TypeError(`CdiBullModule needs ${expected} as its ${option} option, but got ${inspect(value)}.`);
}
