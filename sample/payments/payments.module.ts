import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { AccountProcessor } from './account-processor.js';
import { MockProcessor } from './mock-processor.js';
import { PaymentLimit } from './payment-limit.js';

// Consumers ask for a PaymentProcessor, and get whichever subclass the descriptor selects.
@Module({
  imports: [DatabaseModule],
  providers: [AccountProcessor, MockProcessor, PaymentLimit],
  exports: [AccountProcessor, MockProcessor],
})
export class PaymentsModule {}
