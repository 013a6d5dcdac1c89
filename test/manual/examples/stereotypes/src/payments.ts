import { Injectable } from '@nestjs/common';

export abstract class Payments {
  abstract charge(amount: number): string;
}

@Injectable()
export class CardPayments extends Payments {
  charge() {
    return 'card';
  }
}
