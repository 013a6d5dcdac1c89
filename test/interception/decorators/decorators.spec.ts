import { describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import {
  Any,
  AroundInvoke,
  BeanManager,
  CdiModule,
  Decorator,
  defineQualifier,
  Delegate,
  Interceptor,
  InvocationContext,
  Observes,
  Priority,
  RequestScoped,
} from 'nestjs-cdi';
import { Log, Logged, trace, warnings } from '../tracing.js';
import { boot, codesOf, problemsOf } from '../../support/boot.js';
import { Account, noting, Savings } from './accounts.js';

const [A, B] = [noting('A'), noting('B')];
const First = noting('First', Priority(1));
const accountWith = async (providers, decorators: any[] = []) =>
  (await boot({ providers, descriptor: { decorators } })).get(Account) as Savings;

describe('which beans a decorator wraps', () => {
  it("DEC-01 goes by the bean's module, whoever calls", async () => {
    @Module({
      imports: [CdiModule.forFeature({ descriptor: { decorators: [A] } })],
      providers: [A, Savings],
      exports: [Savings],
    })
    class Bank {}
    @Injectable()
    class Wallet extends Savings {
      constructor(readonly savings: Savings) {
        super();
      }
    }
    const wallet = (await boot({ imports: [Bank], providers: [Wallet] })).get(Wallet);
    wallet.withdraw(1);
    expect(trace).toEqual([]);
    wallet.savings.withdraw(1);
    expect(trace).toEqual(['A']);
  });

  it('DEC-02 DEC-03 takes an unqualified delegate for @Default, and lets one match many beans or none', async () => {
    const [Joint, Unused] = ['Joint', 'Unused'].map((name) => defineQualifier(name));
    @Injectable()
    @Joint()
    class Shared extends Savings {}
    const qualified = [Any(), Joint(), Unused()].map((qualifier, index) => {
      const decorator = noting(qualifier.annotationType.name, Priority(10 + index));
      qualifier(decorator, undefined, 0);
      return decorator;
    });
    const app = await boot({ providers: [First, ...qualified, Savings, Shared], strict: true });
    app.get(Savings).withdraw(1);
    app.get(Shared).withdraw(1);
    expect(trace).toEqual(['First', 'Any', 'Any', 'Joint']);
  });
});

describe('a decorated call', () => {
  it('DEC-07 passes through the methods that a decorator writes, and by the others', async () => {
    @Decorator()
    @Priority(1)
    class Fee implements Partial<Account> {
      @Delegate() account: Account;
      withdraw(amount: number) {
        return this.account.withdraw(amount + this.fee());
      }
      private fee() {
        return 1;
      }
    }
    const account = await accountWith([Fee, Savings]);
    expect([account.withdraw(10), account.balance(), 'fee' in account]).toEqual([89, 89, false]);
  });

  it('DEC-07 passes by what a decorator inherits from the decorated type', async () => {
    @Injectable()
    class Greeter {
      name = 'bean';
      greet() {
        return this.name;
      }
      leave() {
        return 'bye';
      }
    }
    @Decorator()
    @Priority(1)
    class Polite extends Greeter {
      name = 'decorator';
      @Delegate() greeter: Greeter;
      leave() {
        return `good${this.greeter.leave()}`;
      }
    }
    const greeter = (await boot({ providers: [Greeter, Polite] })).get(Greeter);
    expect([greeter.greet(), greeter.leave()]).toEqual(['bean', 'goodbye']);
  });

  it('DEC-08 goes from a delegate to later decorators only, for another method too', async () => {
    @Injectable()
    class Watched extends Savings {
      @Logged() withdraw(amount: number) {
        return super.withdraw(amount);
      }
    }
    @Decorator()
    class Enquiry implements Partial<Account> {
      @Delegate() account: Account;
      balance() {
        return this.account.withdraw(1);
      }
    }
    expect((await accountWith([Log, A, Enquiry, B, Watched], [A, Enquiry, B])).balance()).toBe(99);
    expect(trace).toEqual(['B']);
  });

  it('DEC-09 has a delegate that works in the constructor and between calls', async () => {
    const kept: Account[] = [];
    @Decorator()
    class Eager implements Partial<Account> {
      constructor(@Delegate() account: Account) {
        account.withdraw(1);
        kept.push(account);
      }
      withdraw() {
        return 0;
      }
    }
    await accountWith([Eager, B, Savings], [Eager, B]);
    expect([kept[0].withdraw(1), trace]).toEqual([98, ['B', 'B']]);
  });

  it("DEC-10 INT-11 runs interceptors, the bean's own around-invoke, decorators by priority, and then the listed ones", async () => {
    @Injectable()
    @Logged()
    class Watched extends Savings {
      @AroundInvoke() own(call: InvocationContext) {
        trace.push('own');
        return call.proceed();
      }
    }
    (await accountWith([A, B, noting('Off'), noting('Second', Priority(9999)), First, Log, Watched], [B, A])).withdraw(
      1,
    );
    expect(trace).toEqual(['Log:withdraw', 'own', 'First', 'Second', 'B', 'A']);
  });

  it('DEC-11 runs a listed decorator once, in its listed place, whatever its priority', async () => {
    (await accountWith([First, A, Savings], [A, First])).withdraw(1);
    expect(trace).toEqual(['A', 'First']);
  });

  it('is not made by the bean on itself, nor by an interceptor on its target', async () => {
    @Interceptor()
    @Logged()
    @Priority(1)
    class Charging {
      @AroundInvoke() around(call: InvocationContext) {
        (call.target as Account).withdraw(1);
        return call.proceed();
      }
    }
    @Injectable()
    @Logged()
    class Charged extends Savings {}
    expect((await accountWith([Charging, First, Charged])).empty()).toBe(0);
    expect(trace).toEqual([]);
  });

  it('gives the reference where a decorator returns itself or its delegate', async () => {
    @Injectable()
    class Query {
      where(): object {
        return this;
      }
      limit(): object {
        return this;
      }
    }
    @Decorator()
    @Priority(1)
    class Tenant {
      @Delegate() query: Query;
      where() {
        return this.query.where();
      }
      limit() {
        return this;
      }
    }
    const query = (await boot({ providers: [Query, Tenant] })).get(Query);
    expect(query.where()).toBe(query);
    expect(query.limit()).toBe(query);
  });

  it("INT-21 includes the container's call of an observer", async () => {
    @Injectable()
    class Ledger {
      hear(@Observes() _date: Date) {}
    }
    @Decorator()
    @Priority(1)
    class Eavesdrop {
      @Delegate() ledger: Ledger;
      hear() {
        trace.push('overheard');
      }
    }
    await (await boot({ providers: [Ledger, Eavesdrop] })).get(BeanManager).event().fire(new Date());
    expect(trace).toEqual(['overheard']);
  });
});

describe('a decorator that cannot work', () => {
  it('DEC-04 has no delegate, or two', async () => {
    @Decorator()
    class None {}
    @Decorator()
    class Two {
      @Delegate() one: Account;
      constructor(@Delegate() readonly two: Account) {}
    }
    expect(await codesOf({ providers: [None, Two] })).toEqual(['invalid-decorator', 'invalid-decorator']);
  });

  it('DEC-05 is no decorator, or has its delegate on a method', async () => {
    @Injectable()
    class Ordinary {
      @Delegate() account: Account;
    }
    @Decorator()
    class OnMethod {
      @Delegate() account: Account;
      use(@Delegate() _account: Account) {}
    }
    expect(await codesOf({ providers: [Ordinary, OnMethod] })).toEqual([
      'misplaced-annotation',
      'misplaced-annotation',
    ]);
  });

  it('DEC-06 has a delegate whose type was erased', async () => {
    @Decorator()
    @Priority(1)
    class Erased {
      constructor(@Delegate() readonly account: Pick<Account, 'withdraw'>) {}
    }
    expect(await codesOf({ providers: [Erased, Savings] })).toEqual(['missing-type']);
  });

  it('DEC-06 has no method in common with its beans', async () => {
    @Decorator()
    @Priority(1)
    class Misspelt {
      @Delegate() account: Account;
      withdrew() {}
    }
    await accountWith([Misspelt, Savings]);
    expect(warnings()).toEqual([expect.stringContaining('Misspelt has no method in common')]);
  });

  it('meets a function in a field, its own or the bean’s', async () => {
    @Injectable()
    class Arrow extends Account {
      withdraw = (amount: number) => amount;
      balance() {
        return 0;
      }
    }
    @Decorator()
    @Priority(1)
    class Both implements Partial<Account> {
      @Delegate() account: Account;
      withdraw() {
        return 0;
      }
      balance = () => 1;
    }
    await accountWith([Both, Arrow]);
    expect(warnings().slice(-2)).toEqual([
      expect.stringContaining('Both does not apply to Arrow.withdraw, which is a field'),
      expect.stringContaining('Both does not apply to Arrow.balance, which it implements as a field'),
    ]);
  });

  it('DEC-13 has a normal scope, a binding or an observer, or is also an interceptor', async () => {
    @Decorator()
    class Listening {
      @Delegate() account: Account;
      hear(@Observes() _date: Date) {}
    }
    for (const decorator of [noting('Scoped', RequestScoped()), noting('Bound', Logged()), Listening])
      expect(await codesOf({ providers: [decorator] })).toEqual(['invalid-decorator']);
    expect((await problemsOf({ providers: [noting('Both', Interceptor())] }))[0].message).toContain(
      'both an interceptor and a decorator',
    );
  });
});
