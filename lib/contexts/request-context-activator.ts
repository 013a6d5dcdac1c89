import { types } from 'node:util';
import { AroundInvoke, Interceptor, Priority } from '../annotations/markers.js';
import { ActivateRequestContext } from '../annotations/scopes.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Contexts } from './contexts.js';
import { spanRequest } from './span.js';

/** Implements `@ActivateRequestContext()`. */
@Interceptor()
@ActivateRequestContext()
@Priority(100)
export class RequestContextActivator {
  constructor(private readonly contexts: Contexts) {}

  @AroundInvoke()
  activate(call: InvocationContext): unknown {
    if (!this.contexts.enabled || this.contexts.request) return call.proceed();
    return spanRequest(this.contexts, () => call.proceed(), { canWait: returnsPromise(call) });
  }
}

function returnsPromise({ targetClass, methodName }: InvocationContext): boolean {
  const prototype = targetClass.prototype as Record<string | symbol, unknown>;
  return (
    types.isAsyncFunction(prototype[methodName]) ||
    Reflect.getMetadata('design:returntype', prototype, methodName) === Promise
  );
}
