import { AroundInvoke, Interceptor, Priority } from '../annotations/markers.js';
import { ActivateRequestContext } from '../annotations/scopes.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Contexts } from './contexts.js';

/** Implements `@ActivateRequestContext()`. */
@Interceptor()
@ActivateRequestContext()
@Priority(100)
export class RequestContextActivator {
  constructor(private readonly contexts: Contexts) {}

  @AroundInvoke()
  activate(call: InvocationContext): unknown {
    return this.contexts.withinRequest(() => call.proceed());
  }
}
