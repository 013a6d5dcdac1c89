import { beforeEach } from '@jest/globals';
import { AroundInvoke, defineInterceptorBinding, Interceptor, InvocationContext, Priority } from 'nestjs-cdi';
import { logged } from '../support/boot.js';

/** What has run since the test began. */
export const trace: string[] = [];

beforeEach(() => {
  trace.length = 0;
});

/** An interceptor class that notes `Name:method` and proceeds. */
export function tracer(name: string, ...annotations: ClassDecorator[]) {
  @Interceptor()
  class Tracer {
    @AroundInvoke() around(call: InvocationContext) {
      trace.push(`${name}:${String(call.methodName)}`);
      return call.proceed();
    }
  }
  for (const annotate of annotations) annotate(Tracer);
  return Object.defineProperty(Tracer, 'name', { value: name });
}

export const Logged = defineInterceptorBinding('Logged');
export const Log = tracer('Log', Logged(), Priority(100));

export const Quoted = defineInterceptorBinding('Quoted');
/** Puts a result in angle brackets, once for each time that it runs. A descriptor has to enable it. */
@Interceptor()
@Quoted()
export class Quote {
  @AroundInvoke() quote(call: InvocationContext) {
    return `<${call.proceed()}>`;
  }
}

/** The code and first line of each warning. */
export const warnings = () => logged.warn.map((warning) => warning.split('\n')[0]);
