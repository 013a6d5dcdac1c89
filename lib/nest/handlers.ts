import { memoized } from '../helpers/collections.js';

/** What Nest's HTTP, microservice, WebSocket and GraphQL decorators leave on a handler. */
const HANDLER_METADATA = [
  'path',
  'microservices:pattern',
  'websockets:message_mapping',
  'graphql:resolver_type',
  'graphql:resolver_name',
  'graphql:resolve_property',
];

export function isHandler(method: object): boolean {
  return HANDLER_METADATA.some((key) => Reflect.hasMetadata(key, method));
}

/** Asked on every request, for which reading metadata is too slow. */
export const isSse = memoized((method: object) => Reflect.hasMetadata('__sse__', method));
