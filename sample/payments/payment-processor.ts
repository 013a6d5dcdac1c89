import { HttpException, HttpStatus } from '@nestjs/common';

export abstract class PaymentProcessor {
  /** Rejects with `PaymentDeclined` if the customer cannot pay. */
  abstract charge(customer: string, cents: number): Promise<void>;
}

export class PaymentDeclined extends HttpException {
  constructor(reason: string) {
    super(`The payment was declined: ${reason}.`, HttpStatus.PAYMENT_REQUIRED);
  }
}
