import { Controller, ForbiddenException, Headers, Injectable, Module, Post } from '@nestjs/common';
import {
  Alternative,
  AroundInvoke,
  CdiModule,
  Decorator,
  defineInterceptorBinding,
  defineQualifier,
  defineStereotype,
  Delegate,
  Event,
  Interceptor,
  InvocationContext,
  Observes,
  RequestScoped,
} from 'nestjs-cdi';

const Secure = defineInterceptorBinding<{ role?: string }>('Secure', { nonbinding: ['role'] });
const Paid = defineQualifier('Paid');
const Mock = defineStereotype('Mock', [Alternative()]);

@RequestScoped()
class CurrentUser {
  role = 'guest';
}

@Interceptor()
@Secure()
class SecurityInterceptor {
  constructor(private readonly user: CurrentUser) {}
  @AroundInvoke() check(call: InvocationContext) {
    if (call.binding(Secure)?.role !== this.user.role) throw new ForbiddenException();
    return call.proceed();
  }
}

export abstract class PaymentProcessor {
  abstract charge(): string;
}

@Injectable()
class CardProcessor extends PaymentProcessor {
  charge() {
    return 'card';
  }
}

@Mock()
class MockProcessor extends PaymentProcessor {
  charge() {
    return 'mock';
  }
}

@Decorator()
class LoudProcessor {
  constructor(@Delegate() private readonly processor: PaymentProcessor) {}
  charge() {
    return this.processor.charge().toUpperCase();
  }
}

class Order {
  mailed = false;
  constructor(readonly paidBy: string) {}
}

@Injectable()
class Checkout {
  constructor(
    private readonly payments: PaymentProcessor,
    @Paid() private readonly paid: Event<Order>,
  ) {}
  @Secure({ role: 'buyer' }) async place() {
    const order = new Order(this.payments.charge());
    await this.paid.fire(order);
    return order;
  }
}

@Injectable()
class Mailer {
  mail(@Observes() @Paid() order: Order) {
    order.mailed = true;
  }
}

@Controller('orders')
class Orders {
  constructor(
    private readonly user: CurrentUser,
    private readonly checkout: Checkout,
  ) {}
  @Post() place(@Headers('role') role?: string) {
    if (role) this.user.role = role;
    return this.checkout.place();
  }
}

@Module({
  imports: [CdiModule.forRoot({ strict: true })],
  controllers: [Orders],
  providers: [CurrentUser, SecurityInterceptor, CardProcessor, MockProcessor, LoudProcessor, Checkout, Mailer],
})
export class AppModule {}
