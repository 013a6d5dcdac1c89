import { describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  Interceptor,
  InvocationContext,
  Observes,
  RequestScoped,
} from 'nestjs-cdi';
import { boot } from '../support/boot.js';

const Doubled = defineInterceptorBinding('Doubled');
const AWKWARD = "']; throw new Error('injected'); //`\n";
class Sale {}

@Interceptor()
@Doubled()
class Doubler {
  @AroundInvoke() double(call: InvocationContext) {
    return 2 * (call.proceed() as number);
  }
}

@Injectable()
@Doubled()
class Prices {
  sum(...amounts: number[]) {
    return amounts.reduce((total, amount) => total + amount, 0);
  }
  [AWKWARD]() {
    return 1;
  }
}

@RequestScoped()
class Basket {
  items = 0;
  add() {
    this.items++;
    return this;
  }
  echo(...args: unknown[]) {
    return args;
  }
}

@Injectable()
class Ledger {
  steps: string[] = [];
  pending: Promise<void> | undefined;
  first(@Observes() _: Sale) {
    this.steps.push('first');
    return this.pending as unknown;
  }
  second(@Observes() _: Sale) {
    this.steps.push('second');
  }
}

const start = () => boot({ providers: [Doubler, Prices, Basket, Ledger], descriptor: { interceptors: [Doubler] } });
const often = <T>(work: () => T) => new Set(Array.from({ length: 2500 }, work));

describe('a path that has become hot', () => {
  it('passes on any number of arguments, and takes any name for a name', async () => {
    const prices = (await start()).get(Prices);
    expect(often(() => prices[AWKWARD]())).toEqual(new Set([2]));
    expect(often(() => [prices.sum(), prices.sum(1), prices.sum(1, 2), prices.sum(1, 2, 3)].join())).toEqual(
      new Set(['0,2,6,12']),
    );
  });

  it('obeys a spy on the method, and one on the interceptor', async () => {
    const app = await start();
    const prices = app.get(Prices);
    often(() => prices.sum(1));
    const onMethod = jest.spyOn(Prices.prototype, 'sum').mockReturnValue(10);
    expect(prices.sum(1)).toBe(20);
    onMethod.mockRestore();
    jest.spyOn(app.get(Doubler), 'double').mockImplementation((call) => call.proceed() as number);
    expect(prices.sum(1)).toBe(1);
  });

  it('gives each context its own instance, hands out only the reference, and obeys a spy', async () => {
    const app = await start();
    const [basket, manager] = [app.get(Basket), app.get(BeanManager)];
    expect(await manager.runInRequest(() => often(() => basket.add() === basket))).toEqual(new Set([true]));
    expect(await manager.runInRequest(() => basket.add().items)).toBe(1);
    const spy = jest.spyOn(Basket.prototype, 'add').mockReturnThis();
    expect(await manager.runInRequest(() => basket.add().items)).toBe(0);
    spy.mockRestore();
  });

  it.each([0, 1, 2, 3])('gives a scoped method exactly its %i arguments', async (count) => {
    const app = await start();
    const args = [undefined, 'b', 'c'].slice(0, count);
    const echoes = await app.get(BeanManager).runInRequest(() => often(() => app.get(Basket).echo(...args)));
    expect([...echoes].at(-1)).toStrictEqual(args);
  });

  it('keeps each chain its own, where one interceptor is at different places in several', async () => {
    const Raised = defineInterceptorBinding('Raised');
    @Interceptor()
    @Raised()
    class Raiser {
      @AroundInvoke() double(call: InvocationContext) {
        return `${String(call.methodName)} ${(call.proceed() as number) + 1}`;
      }
    }
    @Injectable()
    class Fees {
      @Raised() @Doubled() both() {
        return 5;
      }
      @Raised() raised() {
        return 5;
      }
    }
    const interceptors = [Raiser, Doubler];
    const app = await boot({ providers: [...interceptors, Prices, Fees], descriptor: { interceptors } });
    const [prices, fees] = [app.get(Prices), app.get(Fees)];
    expect(often(() => [prices.sum(1), fees.both(), fees.raised()].join())).toEqual(new Set(['2,both 11,raised 6']));
  });

  it('sends a payload of another class on its own route, and refuses none at all', async () => {
    class Refund {}
    const app = await start();
    const [ledger, event] = [app.get(Ledger), app.get(BeanManager).event()];
    often(() => event.fire(new Sale()));
    ledger.steps = [];
    await expect(event.fire(null)).rejects.toThrow('An event needs a payload, but got null.');
    for (const payload of [new Refund(), new Sale(), new (class extends Sale {})()]) await event.fire(payload);
    expect(ledger.steps).toEqual(['first', 'second', 'first', 'second']);
  });

  it('waits for an observer that begins to return promises, and obeys a spy', async () => {
    const app = await start();
    const [ledger, event] = [app.get(Ledger), app.get(BeanManager).event()];
    often(() => event.fireSync(new Sale()));
    ledger.steps = [];
    ledger.pending = Promise.resolve().then(() => void ledger.steps.push('waited'));
    await event.fire(new Sale());
    jest.spyOn(ledger, 'second').mockImplementation(() => void ledger.steps.push('spy'));
    await event.fire(new Sale());
    expect(ledger.steps).toEqual(['first', 'waited', 'second', 'first', 'spy']);
  });
});
