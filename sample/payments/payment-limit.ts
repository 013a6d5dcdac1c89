import { Logger } from '@nestjs/common';
import { Decorator, Delegate } from 'nestjs-cdi';
import { PaymentDeclined, PaymentProcessor } from './payment-processor.js';

const LIMIT_CENTS = 100_000;

/** A business rule around whichever processor is selected. Unlike an interceptor, a decorator knows what it wraps. */
@Decorator()
export class PaymentLimit implements Partial<PaymentProcessor> {
  private readonly logger = new Logger(PaymentLimit.name);

  constructor(@Delegate() private readonly processor: PaymentProcessor) {}

  async charge(customer: string, cents: number): Promise<void> {
    const isWithinLimit = cents <= LIMIT_CENTS;
    this.logger.debug(`${isWithinLimit ? 'passes' : 'declines'} ${cents} cents`);
    if (!isWithinLimit) throw new PaymentDeclined('it is over the limit for one payment');
    await this.processor.charge(customer, cents);
  }
}
