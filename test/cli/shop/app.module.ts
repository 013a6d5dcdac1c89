// The application that the command's tests look at, in this process and, compiled, in real ones.
import { Controller, Get, Injectable, Module } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';

const Secure = cdi.defineInterceptorBinding<{ role?: string }>('Secure', { nonbinding: ['role'] });
const Audited = cdi.defineInterceptorBinding('Audited');
const Paid = cdi.defineQualifier('Paid');
const Action = cdi.defineStereotype('Action', [Audited()]);

class Order {}

abstract class Payments {
  abstract charge(): void;
}

@Injectable()
class CardPayments extends Payments {
  constructor() {
    super();
    throw new Error('A bean was built.');
  }
  charge() {}
}

@Injectable()
@cdi.Alternative()
class MockPayments extends Payments {
  charge() {}
}

@cdi.Decorator()
class PaymentLimit {
  constructor(@cdi.Delegate() readonly payments: Payments) {}
  charge() {}
}

@cdi.Interceptor()
@Secure()
class SecurityInterceptor {
  @cdi.AroundInvoke() check(call: cdi.InvocationContext) {
    return call.proceed();
  }
}

@cdi.Interceptor()
@Audited()
class AuditInterceptor {
  @cdi.AroundInvoke() record(call: cdi.InvocationContext) {
    return call.proceed();
  }
}

@Action()
class Checkout {
  constructor(
    readonly payments: Payments,
    @Paid() readonly paid: cdi.Event<Order>,
  ) {}
  @Secure({ role: 'customer' }) pay() {}
  @Secure({ role: 'admin' }) refund() {}
  @cdi.NoClassInterceptors() total() {}
}

@Injectable()
@cdi.UnlessEnvironment('test')
class Mailer {
  confirm(@cdi.Observes({ during: 'afterSuccess' }) @Paid() _order: Order) {}
}

@Injectable()
class Stock {
  reserve(@cdi.Observes() _order: Order) {}
  warmUp(@cdi.Observes() _startup: cdi.Startup) {}
}

@Controller()
class ShopController {
  constructor(readonly checkout: Checkout) {}
  @Get() pay() {}
}

@Module({ providers: [CardPayments, MockPayments, PaymentLimit], exports: [CardPayments] })
class PaymentsModule {}

@Module({
  imports: [cdi.CdiModule.forRoot(), PaymentsModule],
  providers: [SecurityInterceptor, AuditInterceptor, Checkout, Mailer, Stock],
  controllers: [ShopController],
})
export class AppModule {}
