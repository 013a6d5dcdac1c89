import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  Dependent,
  Instance,
  Interceptor,
  InvocationContext,
  Lookup,
  PostConstruct,
  Priority,
  Produces,
} from 'nestjs-cdi';
import { trace, turn } from '../../deployment/resolution/fixtures.js';
import { boot, logged } from '../../support/boot.js';

afterEach(() => void jest.useRealTimers());

const user = { provide: 'user', useFactory: () => ({}), inject: ['waiter'] };
const slow = { provide: 'slow', useFactory: () => turn().then(() => 'ready') };

function waiterFor(token: string, provide = 'waiter') {
  @Injectable()
  class Waiter {
    @Lookup(token) readonly lookup: Instance<unknown>;
    @PostConstruct() async start() {
      await turn();
      trace.push(String(await this.lookup.resolve()));
    }
  }
  return { provide, useClass: Waiter };
}

describe('resolve() during start-up', () => {
  it('waits for a bean that is still being built', async () => {
    const factory = { provide: 'made', useFactory: (beans) => beans.select('slow').resolve(), inject: [BeanManager] };
    const app = await boot({ providers: [factory, waiterFor('slow'), slow] });
    expect([...trace, app.get('made'), ...logged.warn]).toEqual(['ready', 'ready']);
  });

  it('is refused, with the path, when the bean needs the one that is waiting', async () => {
    await expect(boot({ providers: [waiterFor('user'), user] })).rejects.toThrow('Waiter -> "user" -> Waiter.');
  });

  it('is refused when a bean waits for itself, or two for each other', async () => {
    await expect(boot({ providers: [waiterFor('waiter')] })).rejects.toThrow(': Waiter -> Waiter.');
    await expect(boot({ providers: [waiterFor('b', 'a'), waiterFor('a', 'b')] })).rejects.toThrow(
      ': Waiter -> Waiter -> Waiter.',
    );
  });

  it('is refused through BeanManager, in a dependent bean that the needed one owns', async () => {
    @Dependent()
    class Part {
      constructor(private readonly beans: BeanManager) {}
      @PostConstruct() async start() {
        await this.beans.select('user').resolve();
      }
    }
    const providers = [Part, user, { provide: 'waiter', useFactory: () => ({}), inject: [Part] }];
    await expect(boot({ providers })).rejects.toThrow('"waiter" -> "user" -> "waiter".');
  });

  it('is refused in a producer', async () => {
    @Injectable()
    class Maker {
      @Produces('waiter') make(@Lookup('user') users: Instance<unknown>) {
        return users.resolve();
      }
    }
    await expect(boot({ providers: [Maker, user] })).rejects.toThrow('Maker.make -> "user" -> Maker.make.');
  });

  it('may be begun in a constructor and awaited later, even in a cycle', async () => {
    @Injectable()
    class Patient {
      readonly later: Promise<unknown>;
      constructor(@Lookup('user') users: Instance<unknown>) {
        this.later = users.resolve();
      }
    }
    const app = await boot({ providers: [{ provide: 'waiter', useClass: Patient }, user] });
    expect(await app.get(Patient).later).toBe(app.get('user'));
  });

  it('warns of a long wait whose caller it cannot know', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });
    let giveUp: (reason: Error) => void;
    let announce: () => void;
    const waiting = new Promise<void>((resolve) => (announce = resolve));
    @Injectable()
    class Stuck {
      @Inject() readonly beans: BeanManager;
      @PostConstruct() async start() {
        await turn();
        announce();
        await Promise.race([this.beans.select('user').resolve(), new Promise((_, reject) => (giveUp = reject))]);
      }
    }
    const booting = boot({ providers: [{ provide: 'waiter', useClass: Stuck }, user] });
    await waiting.then(turn);
    jest.advanceTimersByTime(5000);
    expect(logged.warn).toEqual([expect.stringContaining('for resolve() to give "user". Still being built: Stuck.')]);
    giveUp!(new Error('gave up'));
    await expect(booting).rejects.toThrow('gave up');
  });
});

it("an interceptor may look up a factory's object that turns out to need it", async () => {
  const Loud = defineInterceptorBinding('Loud');
  @Interceptor()
  @Loud()
  @Priority(1)
  class Shout {
    @Lookup('greeter') readonly greeters: Instance<unknown>;
    @AroundInvoke() shout(call: InvocationContext) {
      return `${call.proceed()}!`;
    }
  }
  class Greeter {
    @Loud() greet() {
      return 'hello';
    }
  }
  const app = await boot({ providers: [Shout, { provide: 'greeter', useFactory: () => new Greeter() }] });
  expect(app.get('greeter').greet()).toBe('hello!');
});
