import { describe, expect, it } from '@jest/globals';
import { forwardRef, Inject, Injectable } from '@nestjs/common';
import {
  ApplicationScoped,
  AroundInvoke,
  BeanManager,
  defineType,
  Interceptor,
  InvocationContext,
  Priority,
  Produces,
  RequestScoped,
} from 'nestjs-cdi';
import { lastValueFrom, of, throwError } from 'rxjs';
import { marker, Marked, target } from '../deployment/archives/support.js';
import { boot } from '../support/boot.js';

describe('proceedWith() with no hooks', () => {
  @Interceptor()
  @Marked()
  @Priority(1)
  class Passes {
    @AroundInvoke() around(call: InvocationContext) {
      return call.proceedWith({});
    }
  }
  @Injectable()
  class Shop {
    @Marked() run<T>(work: () => T): T {
      return work();
    }
  }

  it('passes on errors, and what an Observable gives', async () => {
    const shop = (await boot({ providers: [Passes, Shop] })).get(Shop);
    const error = new Error('sold out');
    await expect(shop.run(() => Promise.reject(error))).rejects.toBe(error);
    await expect(lastValueFrom(shop.run(() => throwError(() => error)))).rejects.toBe(error);
    await expect(lastValueFrom(shop.run(() => of(1)))).resolves.toBe(1);
  });
});

it('says so when what overrides an interceptor lacks its method', async () => {
  const [Mark, Shop] = [marker('Mark'), target('Shop')];
  const app = await boot({
    providers: [Mark, Shop],
    descriptor: { interceptors: [Mark] },
    customize: (builder) => builder.overrideProvider(Mark).useValue({}),
  });
  expect(() => app.get(Shop).run()).toThrow('Mark has no method around()');
});

describe('a reference in a cycle, before its bean is built', () => {
  it.each([
    ['a call', (other) => other.ping()],
    ['reading a field', (other) => other.size],
  ])('refuses %s', async (_, use) => {
    @ApplicationScoped()
    class Hen {
      size = 1;
      constructor(@Inject(forwardRef(() => Egg)) egg) {
        use(egg);
      }
      ping() {}
    }
    @ApplicationScoped()
    class Egg {
      size = 1;
      constructor(hen: Hen) {
        use(hen);
      }
      ping() {}
    }
    await expect(boot({ providers: [Hen, Egg] })).rejects.toThrow('was used before it was built');
  });
});

describe('a scoped reference to a product whose type shows no methods', () => {
  interface Tally {
    add(): Tally;
    count: number;
    self: Tally;
    format: () => string;
  }
  const Tally = defineType<Tally>('Tally');
  const format = () => 'formatted';
  class Counter implements Tally {
    count = 0;
    self = this;
    format = format;
    add() {
      this.count++;
      return this;
    }
  }
  @Injectable()
  class Tallies {
    @Produces(Tally) @RequestScoped() make() {
      return new Counter();
    }
  }
  async function start() {
    const beans = (await boot({ providers: [Tallies] })).get(BeanManager);
    return { beans, tally: beans.select(Tally).get() };
  }

  it("sends a method that was read in one request to the next request's instance", async () => {
    const { beans, tally } = await start();
    const add = await beans.runInRequest(() => tally.add);
    expect(await beans.runInRequest(() => [add().count, tally.add === add])).toEqual([1, true]);
  });

  it('never lets the instance out, and leaves a function in a field as it is', async () => {
    const { beans, tally } = await start();
    const same = await beans.runInRequest(() => [tally.add() === tally, tally.self === tally, tally.format === format]);
    expect(same).toEqual([true, true, true]);
  });
});
