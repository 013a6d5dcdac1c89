import type { IncomingMessage, ServerResponse } from 'node:http';
import { logFailure } from '../../helpers/log.js';
import type { HttpRequests } from './http.js';

type Next = (error?: unknown) => void;
type Middleware = (request: IncomingMessage, response: ServerResponse, next: Next) => void;

interface Stack {
  use(...args: unknown[]): unknown;
}

export interface HttpAdapter extends Stack {
  getType(): string;
  getInstance(): unknown;
}

interface Express extends Stack {
  handle(request: IncomingMessage, response: ServerResponse, next?: Next): void;
}

type FastifyHook = (request: { raw: IncomingMessage }, reply: { raw: ServerResponse }, done: Next) => void;

interface Fastify {
  addHook: (this: Fastify, name: string, hook: unknown) => unknown;
}

/** Fastify's other hooks are about the application. */
const REQUEST_HOOK =
  /^(on(Request|Send|Response|Error|Timeout|RequestAbort)|pre(Parsing|Validation|Handler|Serialization))$/;

/** Opens the context ahead of all that the application has registered, or will. */
export function serveHttp(adapter: HttpAdapter, requests: HttpRequests): void {
  const type = adapter.getType();
  if (type === 'express') return serveExpress(adapter.getInstance() as Express, requests);
  if (type === 'fastify') return serveFastify(adapter.getInstance() as Fastify, requests);
  const middleware: Middleware = (request, response, next) => requests.open(request, request, response, next);
  adapter.use(middleware);
}

function serveFastify(fastify: Fastify, requests: HttpRequests): void {
  const open: FastifyHook = (request, reply, done) => requests.open(request, request.raw, reply.raw, done);
  if (!prependHook(fastify, open)) fastify.addHook('onRequest', open);
  // A plugin's instance inherits this method.
  const { addHook } = fastify;
  fastify.addHook = function (name, hook) {
    return addHook.call(this, name, REQUEST_HOOK.test(name) ? requests.bindArgument(hook) : hook);
  };
}

function serveExpress(express: Express, requests: HttpRequests): void {
  const handle = express.handle.bind(express);
  express.handle = (request, response, next) =>
    requests.open(request, request, response, (error) => {
      if (error === undefined) return handle(request, response, next);
      // Express has not seen the request yet, so none of its error handlers can.
      logFailure('An observer of the start of a request failed', error);
      response.writeHead(500, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ statusCode: 500, message: 'Internal server error' }));
    });
  // Middleware that is given to Express itself, and not through Nest.
  const use = express.use.bind(express);
  express.use = (...args) => use(...args.map((argument) => requests.bindArgument(argument)));
}

/** `addHook` would come after the hook that runs all middleware, which Nest has added by now. */
function prependHook(fastify: object, hook: FastifyHook): boolean {
  const internal = (name: string): unknown => {
    const key = Object.getOwnPropertySymbols(fastify).find(({ description }) => description === name);
    return key && Reflect.get(fastify, key);
  };
  const hooks = (internal('fastify.hooks') as { onRequest?: unknown } | undefined)?.onRequest;
  if (!Array.isArray(hooks)) return false;
  hooks.unshift(hook);
  for (const child of (internal('fastify.children') ?? []) as object[]) prependHook(child, hook);
  return true;
}
