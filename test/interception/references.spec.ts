import { inspect } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import { forwardRef, Inject, Injectable, SetMetadata } from '@nestjs/common';
import { AroundInvoke, defineInterceptorBinding, Interceptor, InvocationContext, Priority } from 'nestjs-cdi';
import { boot } from '../support/boot.js';
import { Log, Logged, trace, tracer } from './tracing.js';

const get = async <T>(type: new (...args: any[]) => T, ...others) =>
  (await boot({ providers: [Log, type, ...others] })).get(type);

describe('a reference', () => {
  const TAG = Symbol('tag');
  @Injectable()
  @Logged()
  class Counter {
    #count = 0;
    label = 'visits';
    [TAG] = 'tagged';
    declare later?: number;
    get count() {
      return this.#count;
    }
    set count(value) {
      this.#count = value;
    }
    get self() {
      return this;
    }
    @SetMetadata('unit', 'visit') add(amount: number, _reason?: string) {
      this.#count += amount;
      return this;
    }
    remember() {
      this.later = this.#count;
      return this.label;
    }
  }

  it('runs methods and accessors on the real instance, so #private members work', async () => {
    const counter = await get(Counter);
    counter.count = 2;
    counter.add(3);
    expect(counter.count).toBe(5);
  });

  it('is what a method or getter that returns this gives back', async () => {
    const counter = await get(Counter);
    expect(counter.add(1).self.add(1)).toBe(counter);
    expect(trace).toEqual(['Log:add', 'Log:add']);
  });

  it('forwards reads and writes of fields', async () => {
    const counter = await get(Counter);
    counter.label = 'clicks';
    expect([counter.remember(), counter.later]).toEqual(['clicks', 0]);
  });

  it("shows the instance's fields to spread, keys, JSON and inspect", async () => {
    const counter = await get(Counter);
    expect({ ...counter }).toEqual({ label: 'visits', [TAG]: 'tagged' });
    expect(Object.keys(counter)).toEqual(['label']);
    counter.remember();
    expect(JSON.stringify(counter)).toBe('{"label":"visits","later":0}');
    expect(inspect(counter)).toMatch(/^Counter \{.*label: 'visits'.*later: 0/s);
  });

  it('shows a field that first appears in onModuleInit', async () => {
    @Injectable()
    @Logged()
    class Pool {
      declare size: number;
      async onModuleInit() {
        this.size = await Promise.resolve(4);
      }
      take() {}
    }
    expect({ ...(await get(Pool)) }).toEqual({ size: 4 });
  });

  it("keeps instanceof, the constructor, and each method's name, length and metadata", async () => {
    const counter = await get(Counter);
    expect([counter instanceof Counter, counter.constructor]).toEqual([true, Counter]);
    expect([counter.add.name, counter.add.length, Reflect.getOwnMetadata('unit', counter.add)]).toEqual([
      'add',
      2,
      'visit',
    ]);
    expect(Reflect.getMetadata('design:paramtypes', counter, 'add')).toEqual([Number, String]);
  });

  it('is what a method runs on, and returns, when it is called without it', async () => {
    const counter = await get(Counter);
    const { add } = counter;
    expect([add(1) === counter, counter.count, trace]).toEqual([true, 1, ['Log:add']]);
  });

  it('is injected into properties, and through a forwardRef cycle', async () => {
    @Injectable()
    @Logged()
    class Hen {
      @Inject() counter: Counter;
      constructor(@Inject(forwardRef(() => Egg)) readonly egg: any) {}
      lay() {
        this.counter.add(1);
      }
    }
    @Injectable()
    @Logged()
    class Egg {
      constructor(@Inject(forwardRef(() => Hen)) readonly hen: any) {}
      hatch() {
        this.hen.lay();
      }
    }
    (await get(Hen, Egg, Counter)).egg.hatch();
    expect(trace).toEqual(['Log:hatch', 'Log:lay', 'Log:add']);
  });

  it('is not made for a bean that nothing wraps, and no class is changed', async () => {
    @Injectable()
    class Plain {}
    @Injectable()
    class Bound {
      @Logged() run() {}
    }
    const before = Object.getOwnPropertyDescriptors(Bound.prototype);
    expect(Object.getPrototypeOf(await get(Plain, Bound))).toBe(Plain.prototype);
    new Bound().run();
    expect([Object.getOwnPropertyDescriptors(Bound.prototype), trace]).toEqual([before, []]);
  });

  it('lets a test spy on the class, inside the chain', async () => {
    @Injectable()
    class Clock {
      @Logged() now() {
        return 1;
      }
    }
    const clock = await get(Clock);
    jest.spyOn(Clock.prototype, 'now').mockReturnValue(2);
    expect([clock.now(), trace]).toEqual([2, ['Log:now']]);
  });
});

describe('a call on this', () => {
  const Secure = defineInterceptorBinding('Secure');
  const Guard = tracer('Guard', Secure(), Priority(200));

  it('INT-23 runs the whole chain of a method that carries a binding, and none otherwise', async () => {
    @Injectable()
    @Logged()
    class Vault {
      #gold = 5;
      audit() {
        return this.count() + this.open();
      }
      private count() {
        return 1;
      }
      @Secure() open() {
        return this.#gold;
      }
    }
    expect((await get(Vault, Guard)).audit()).toBe(6);
    expect(trace).toEqual(['Log:audit', 'Log:open', 'Guard:open']);
  });

  it('is intercepted at each level of a recursion, and in the constructor', async () => {
    @Injectable()
    class Tree {
      constructor() {
        this.walk(0);
      }
      @Logged() walk(depth: number) {
        if (depth > 0) this.walk(depth - 1);
      }
    }
    (await get(Tree)).walk(2);
    expect(trace).toHaveLength(4);
  });

  it('re-enters no class-level interceptor when an interceptor calls the target', async () => {
    @Interceptor()
    @Logged()
    @Priority(1)
    class Naming {
      @AroundInvoke() around(call: InvocationContext) {
        return `${(call.target as Job).name()}: ${String(call.proceed())}`;
      }
    }
    @Injectable()
    @Logged()
    class Job {
      name() {
        return 'backup';
      }
      run() {
        return 'done';
      }
    }
    expect((await get(Job, Naming)).run()).toBe('backup: done');
    expect(trace).toEqual(['Log:run']);
  });
});
