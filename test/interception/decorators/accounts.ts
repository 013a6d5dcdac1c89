import { Injectable } from '@nestjs/common';
import { Decorator, Delegate } from 'nestjs-cdi';
import { trace } from '../tracing.js';

export abstract class Account {
  abstract withdraw(amount: number): number;
  abstract balance(): number;
}

@Injectable()
export class Savings extends Account {
  #funds = 100;
  withdraw(amount: number) {
    return (this.#funds -= amount);
  }
  balance() {
    return this.#funds;
  }
  empty() {
    return this.withdraw(this.#funds);
  }
}

/** A decorator class that notes its name and passes each withdrawal on. */
export function noting(name: string, ...annotations: ClassDecorator[]) {
  @Decorator()
  class Noting implements Partial<Account> {
    constructor(@Delegate() private readonly account: Account) {}
    withdraw(amount: number) {
      trace.push(name);
      return this.account.withdraw(amount);
    }
  }
  for (const annotate of annotations) annotate(Noting);
  return Object.defineProperty(Noting, 'name', { value: name });
}
