import { ForbiddenException } from '@nestjs/common';
import { AroundInvoke, defineInterceptorBinding, Interceptor } from 'nestjs-cdi';

export const Secure = defineInterceptorBinding('Secure');

@Interceptor()
@Secure()
export class SecurityInterceptor {
  @AroundInvoke()
  check(): never {
    throw new ForbiddenException();
  }
}
