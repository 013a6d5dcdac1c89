import { ForbiddenException, Logger, UnauthorizedException } from '@nestjs/common';
import { AroundInvoke, Interceptor, InvocationContext } from 'nestjs-cdi';
import { Secure } from '../annotations.js';
import { CurrentUser } from './current-user.js';

@Interceptor()
@Secure()
export class SecurityInterceptor {
  private readonly logger = new Logger(SecurityInterceptor.name);

  constructor(private readonly user: CurrentUser) {}

  @AroundInvoke()
  check(call: InvocationContext): unknown {
    const { name, role } = this.user;
    const needed = call.binding(Secure)?.role;
    const admitted = role !== undefined && (needed === undefined || needed === role);
    this.logger.debug(`${admitted ? 'admits' : 'refuses'} ${name}`);
    if (!admitted) throw role === undefined ? new UnauthorizedException() : new ForbiddenException();
    return call.proceed();
  }
}
