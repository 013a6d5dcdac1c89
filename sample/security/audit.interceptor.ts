import { Logger } from '@nestjs/common';
import { AroundInvoke, Interceptor, InvocationContext } from 'nestjs-cdi';
import { Audited } from '../annotations.js';
import { CurrentUser } from './current-user.js';

@Interceptor()
@Audited()
export class AuditInterceptor {
  private readonly logger = new Logger(AuditInterceptor.name);

  constructor(private readonly user: CurrentUser) {}

  @AroundInvoke()
  record(call: InvocationContext): unknown {
    const what = `${call.targetClass.name}.${String(call.methodName)} by ${this.user.name}`;
    this.logger.log(`${what} begins`);
    // Unlike await, proceedWith leaves a synchronous method synchronous.
    return call.proceedWith({
      onResult: () => this.logger.log(`${what} succeeded`),
      onError: () => this.logger.log(`${what} failed`),
    });
  }
}
