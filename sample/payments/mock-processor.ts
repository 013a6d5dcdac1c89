import { Logger } from '@nestjs/common';
import { Mock } from '../annotations.js';
import { PaymentProcessor } from './payment-processor.js';

/** Accepts every payment and charges nobody. It is not even built unless a descriptor selects it. */
@Mock()
export class MockProcessor extends PaymentProcessor {
  readonly charges: { customer: string; cents: number }[] = [];
  private readonly logger = new Logger(MockProcessor.name);

  charge(customer: string, cents: number): Promise<void> {
    this.charges.push({ customer, cents });
    this.logger.log(`pretends to charge ${cents} cents`);
    return Promise.resolve();
  }
}
