import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Any,
  BeanManager,
  Decorator,
  defineType,
  Delegate,
  Dependent,
  Event,
  Implements,
  Observes,
  PreDestroy,
  Priority,
  Produces,
  RequestScoped,
} from 'nestjs-cdi';
import { Log, Logged, trace, warnings } from '../tracing.js';
import { boot } from '../../support/boot.js';
import { Account, noting, Savings } from './accounts.js';

const First = noting('First', Priority(1));

describe('a decorated object', () => {
  const literal = () => ({
    funds: 100,
    withdraw(amount: number) {
      return (this.funds -= amount);
    },
    empty() {
      return this.withdraw(this.funds);
    },
  });
  const producerOf = (make: () => unknown) => {
    @Injectable()
    class Bank {
      @Produces(Account) open() {
        return make();
      }
    }
    return Bank;
  };

  it.each<[string, any]>([
    ['a product', producerOf(() => new Savings())],
    ['a produced object literal', producerOf(literal)],
    ['a produced proxy', producerOf(() => new Proxy(literal(), {}))],
    ["a factory's result", { provide: Account, useFactory: () => new Savings() }],
    ['a frozen value', { provide: Account, useValue: Object.freeze(new Savings()) }],
    ['an object literal', { provide: Account, useValue: literal() }],
  ])('DEC-12 may be %s, whose self-calls stay undecorated', async (_, provider) => {
    const account = (await boot({ providers: [First, provider], strict: true })).get(Account) as Savings;
    expect([account.withdraw(10), account.empty(), trace]).toEqual([90, 0, ['First']]);
  });

  it("gets the decorators of the type under which a factory hands out another bean's object", async () => {
    @Injectable()
    @Logged()
    class Purse {
      withdraw() {}
    }
    const providers = [Log, First, Purse, { provide: Account, useFactory: (purse) => purse, inject: [Purse] }];
    (await boot({ providers })).get(Account).withdraw(1);
    expect(trace).toEqual(['First', 'Log:withdraw']);
  });

  it('gets no decorator twice when a factory hands it out again, from any scope', async () => {
    @RequestScoped()
    class PerRequest extends Savings {}
    for (const type of [Savings, PerRequest]) {
      const app = await boot({
        providers: [First, type, { provide: Account, useFactory: (given) => given, inject: [type] }],
      });
      await app.get(BeanManager).runInRequest(() => app.get(Account).withdraw(1));
    }
    expect(trace).toEqual(['First', 'First']);
  });

  it('is reported if it is a function', async () => {
    await boot({ providers: [First, producerOf(() => Object.assign(() => 0, literal()))] });
    expect(warnings()).toEqual([expect.stringContaining('is a function, which cannot be decorated')]);
  });

  it('may be known by a token for an interface', async () => {
    interface Clock {
      now(): number;
    }
    const Clock = defineType<Clock>('Clock');
    @Injectable()
    @Implements(Clock)
    class Fixed {
      now() {
        return 1;
      }
    }
    @Decorator()
    @Priority(1)
    class Ahead implements Clock {
      constructor(@Delegate(Clock) private readonly clock: Clock) {}
      now() {
        return this.clock.now() + 1;
      }
    }
    expect((await boot({ providers: [Fixed, Ahead] })).get(Clock).now()).toBe(2);
  });

  it('DEC-12 may be an Event', async () => {
    @Decorator()
    @Priority(1)
    class Noting {
      constructor(@Delegate() @Any() private readonly event: Event<Date>) {}
      fire(date: Date) {
        trace.push('firing');
        return this.event.fire(date);
      }
    }
    @Injectable()
    class Alarm {
      constructor(readonly rung: Event<Date>) {}
      hear(@Observes() _date: Date) {
        trace.push('heard');
      }
    }
    const { rung } = (await boot({ providers: [Noting, Alarm] })).get(Alarm);
    await rung.fire(new Date());
    rung.fireSync(new Date());
    expect(trace).toEqual(['firing', 'heard', 'heard']);
  });

  it('DEC-12 owns its decorator, which is destroyed with it and is not decorated itself', async () => {
    @Dependent()
    class Temporary extends Savings {}
    @Decorator()
    @Priority(2)
    class Counting extends Account {
      @Delegate() account: Account;
      calls = 0;
      withdraw() {
        return ++this.calls;
      }
      balance() {
        return this.account.balance();
      }
      @PreDestroy() stop() {
        trace.push(`destroyed after ${this.calls}`);
      }
    }
    const accounts = (await boot({ providers: [First, Counting, Temporary] })).get(BeanManager).select(Account);
    const [one, other] = [accounts.get(), accounts.get()];
    expect([one.withdraw(1), one.withdraw(1), other.withdraw(1)]).toEqual([1, 2, 1]);
    await accounts.destroy(one);
    expect(trace).toEqual(['First', 'First', 'First', 'destroyed after 2']);
  });
});
