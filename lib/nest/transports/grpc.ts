import type { Contexts } from '../../contexts/contexts.js';
import { onSubscribe } from '../../helpers/observables.js';
import type { Emit } from './http-context.js';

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
