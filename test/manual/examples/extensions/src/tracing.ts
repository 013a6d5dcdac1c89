import { AroundInvoke, defineInterceptorBinding, Interceptor, InvocationContext } from 'nestjs-cdi';

export const Traced = defineInterceptorBinding('Traced');

@Interceptor()
@Traced()
export class TracingInterceptor {
  readonly calls: unknown[] = [];

  @AroundInvoke()
  trace(call: InvocationContext) {
    this.calls.push(call.methodName);
    return call.proceed();
  }
}
