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
const sseHandlers = new WeakMap<object, boolean>();

export function isSse(method: object): boolean {
  let answer = sseHandlers.get(method);
  if (answer === undefined) sseHandlers.set(method, (answer = Reflect.hasMetadata('__sse__', method)));
  return answer;
}
