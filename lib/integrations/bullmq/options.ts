import { OptionsReader } from '../durable-events/options.js';

/** The options of `CdiBullModule.forRoot()`. */
export interface CdiBullOptions {
  /** BullMQ's connection: ioredis options such as `{ host, port }` or `{ url }`, or a client, also of a cluster. */
  connection: object;
  /**
   * The prefix of the keys in Redis: `bull` by default, and `{bull}` on a cluster, where it needs the braces.
   * Applications that share a Redis each need their own.
   */
  prefix?: string;
  /** How often an observer is tried before its job is left in the failed set. The default is 10. */
  attempts?: number;
  /** How many durable observers this process runs at once. The default is 10. */
  concurrency?: number;
  /** False in a process that fires durable events and runs none. */
  consume?: boolean;
}

/** Redis Cluster keeps keys together if they agree in the text between their first braces. */
const HASH_TAG = /^[^{]*\{[^}]+\}/;

export function readOptions(given: unknown): Required<CdiBullOptions> {
  const reader = new OptionsReader('CdiBullModule', given);
  const { connection } = reader.values;
  // Its value is not shown, as a URL can hold a password.
  if (typeof connection !== 'object' || connection === null) {
    throw new TypeError('CdiBullModule needs an object as its connection option, such as { host, port } or { url }.');
  }
  const delivery = reader.delivery(['connection', 'prefix']);
  const isCluster = 'isCluster' in connection && connection.isCluster === true;
  const prefix = reader.text('prefix') ?? (isCluster ? '{bull}' : 'bull');
  if (isCluster && !HASH_TAG.test(prefix)) {
    throw new TypeError(
      `CdiBullModule needs a prefix in braces on a Redis Cluster, which keeps the queue's keys on one node. Use prefix: '${bracedPrefix(prefix)}'.`,
    );
  }
  return { connection, prefix, ...delivery };
}

export const bracedPrefix = (prefix: string): string => `{${prefix.replace(/[{}]/g, '') || 'bull'}}`;
