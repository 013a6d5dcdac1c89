import { spanRequest } from '../../contexts/activation.js';
import type { Contexts } from '../../contexts/contexts.js';
import { onSubscribe } from '../../helpers/observables.js';
import type { Emit } from './http-context.js';

type Handler = (...args: unknown[]) => unknown;

/** What `REQUEST` gives for a message, shaped as Nest's `RequestContext`. Nest makes one only for `Scope.REQUEST`. */
class Message {
  constructor(
    readonly pattern: unknown,
    readonly data: unknown,
    readonly context: unknown,
  ) {}

  getPattern(): unknown {
    return this.pattern;
  }

  getData(): unknown {
    return this.data;
  }

  getContext(): unknown {
    return this.context;
  }
}

/** Whether `request` describes the message that came with this transport context. */
function cameWith(request: unknown, transportContext: unknown): boolean {
  return transportContext !== undefined && (request as Partial<Message> | undefined)?.context === transportContext;
}

/** Where Nest makes a request object of its own for a message, scoped beans get that one too. */
export function shareRequest({ request: context }: Contexts, request: unknown): void {
  if (context?.request instanceof Message && cameWith(request, context.request.context)) context.request = request;
}

function handleInContext(contexts: Contexts, request: unknown, handle: () => unknown): unknown {
  const context = contexts.open(request);
  contexts.openContexts.add(context);
  return spanRequest(contexts, handle, { canWait: true, context });
}

/** Nest's handlers contain their guards, interceptors, pipes and filters, so the context spans them all. */
export function messageHandler(contexts: Contexts, pattern: unknown, handler: Handler): Handler {
  const apply = (_: Handler, self: unknown, args: unknown[]): unknown => {
    const handle = () => handler.apply(self, args);
    if (!contexts.enabled) return handle();
    // The first handler of an event calls the others, with Nest's own request in front if it has made one.
    const current = contexts.request?.request;
    const [data, transportContext] = args;
    const isSameEvent = cameWith(current, transportContext) || (current !== undefined && current === data);
    if (isSameEvent) return handle();
    return handleInContext(contexts, new Message(pattern, data, transportContext), () =>
      handler.apply(self, bindGrpcCall(contexts, args)),
    );
  };
  // A proxy, since the server sets properties on a handler which the handler then reads from itself.
  return new Proxy(handler, { apply });
}

export function socketHandler(contexts: Contexts, client: unknown, handler: Handler): Handler {
  return (...args) => (contexts.enabled ? handleInContext(contexts, client, () => handler(...args)) : handler(...args));
}

interface GrpcCall {
  readonly cancelled: boolean;
  emit: Emit;
  once(event: string, listener: () => void): unknown;
}

function isGrpcCall(value: unknown): value is GrpcCall {
  return typeof value === 'object' && value !== null && 'sendMetadata' in value && 'emit' in value;
}

/**
 * The messages of a gRPC stream arrive from the connection, after the handler has been called. This has them arrive
 * in the current context, and returns the handler's arguments. Those of any other transport come back as they are.
 */
export function bindGrpcCall(contexts: Contexts, args: unknown[]): unknown[] {
  const context = contexts.request;
  const call = args.find(isGrpcCall);
  if (!call || !context) return args;
  const { emit } = call;
  call.emit = (...event) => contexts.enter(context, () => emit.apply(call, event));
  const [first, ...rest] = args;
  // A subscriber stays in the transaction that it subscribed in.
  if (first !== call) return [onSubscribe(first, (messages) => contexts.frames.bindObservable(messages)), ...rest];

  // A `@GrpcStreamCall()` handler only adds listeners. grpc-js emits this event however the call ends.
  if (!call.cancelled && context.retain()) call.once('cancelled', () => setImmediate(() => void context.release()));
  return args;
}
