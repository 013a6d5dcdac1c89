import { ForbiddenException, Injectable } from '@nestjs/common';
import { AroundInvoke, defineInterceptorBinding, Interceptor, InvocationContext } from 'nestjs-cdi';

const Secure = defineInterceptorBinding('Secure');

@Interceptor()
@Secure()
export class SecurityInterceptor {
  @AroundInvoke()
  check(_call: InvocationContext) {
    throw new ForbiddenException();
  }
}

export abstract class Payments {
  abstract charge(): string;
}

@Injectable()
export class CardPayments extends Payments {
  charge() {
    return 'charged';
  }
}

@Injectable()
export class Checkout {
  constructor(private readonly payments: Payments) {}

  @Secure()
  pay() {
    return this.payments.charge();
  }
}
