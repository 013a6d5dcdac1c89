import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineQualifier,
  Interceptor,
  InvocationContext,
  ObserverErrorHandler,
  Observes,
  ObservesAsync,
  Priority,
} from 'nestjs-cdi';
import { boot, logged } from '../support/boot.js';
import { Failures, latch, nextTurn } from './support.js';

class Order {
  readonly steps: string[] = [];
}
const log: string[] = [];
beforeEach(() => void (log.length = 0));

async function start(...providers) {
  const app = await boot({ providers });
  return { app, event: app.get(BeanManager).event<any>() };
}

describe('fire() and fireSync()', () => {
  @Injectable()
  class Ranked {
    late(@Observes() @Priority(2501) order: Order) {
      order.steps.push('2501');
    }
    plain(@Observes() order: Order) {
      order.steps.push('none');
    }
    @Priority(2499) early(@Observes() order: Order) {
      order.steps.push('2499');
    }
  }
  @Injectable()
  class Slow {
    async wait(@Observes() @Priority(1) order: Order) {
      order.steps.push('started');
      await nextTurn();
      order.steps.push('finished');
    }
  }

  it.each(['fire', 'fireSync'])(
    'EVT-09 %s() has run synchronous observers, by priority, when it returns',
    async (method) => {
      const order = new Order();

      (await start(Ranked)).event[method](order);

      expect(order.steps).toEqual(['2499', 'none', '2501']);
    },
  );

  it('EVT-08 fire() starts the first observer at once, and waits for each before the next', async () => {
    const order = new Order();

    const firing = (await start(Ranked, Slow)).event.fire(order);

    expect(order.steps).toEqual(['started']);
    await firing;
    expect(order.steps).toEqual(['started', 'finished', '2499', 'none', '2501']);
  });

  it('EVT-10 an observer’s error reaches the sender unchanged, and skips the rest', async () => {
    const error = new Error('refused');
    @Injectable()
    class Veto {
      check(@Observes() @Priority(2) _: Order) {
        throw error;
      }
    }
    const order = new Order();
    const { event } = await start(Ranked, Veto);

    await expect(event.fire(order)).rejects.toBe(error);
    expect(() => event.fireSync(order)).toThrow(error);
    await expect((await start(Ranked, Veto, Slow)).event.fire(order)).rejects.toBe(error);
    expect(order.steps).toEqual(['started', 'finished']);
  });

  it('fireSync() refuses an async observer before it runs any', async () => {
    const { event } = await start(Ranked, Slow);
    const order = new Order();

    expect(() => event.fireSync(order)).toThrow(/cannot wait for Slow.wait/);
    expect(order.steps).toEqual([]);
  });

  it('fireSync() refuses an undeclared promise when it appears, and reports its failure', async () => {
    @Injectable()
    class Sly {
      hide(@Observes() _: Order): unknown {
        return Promise.reject(new Error('late'));
      }
    }
    const { app, event } = await start(Sly, Failures);

    expect(() => event.fireSync(new Order())).toThrow(/cannot wait for Sly.hide/);
    await nextTurn();
    expect(app.get(Failures).lines).toEqual(['Sly.hide: late']);
  });

  it('calls a spy that a test puts on an observer', async () => {
    const { app, event } = await start(Ranked);
    await event.fire(new Order());
    const spy = jest.spyOn(app.get(Ranked), 'plain');

    await event.fire(new Order());

    expect(spy).toHaveBeenCalledTimes(1);
  });

  it('observers of both kinds are intercepted like any method', async () => {
    const Traced = defineInterceptorBinding('Traced');
    @Interceptor()
    @Traced()
    @Priority(1)
    class Tracer {
      @AroundInvoke() trace(call: InvocationContext) {
        log.push(String(call.methodName));
        return call.proceed();
      }
    }
    @Injectable()
    @Traced()
    class Mailer {
      now(@Observes() _: Order) {}
      later(@ObservesAsync() _: Order) {}
    }
    const { event } = await start(Tracer, Mailer);

    await event.fire(new Order());
    await event.fireAsync(new Order());

    expect(log).toEqual(['now', 'later']);
  });
});

describe('fireAsync()', () => {
  @Injectable()
  class Broken {
    throws(@ObservesAsync() _: Order) {
      throw new Error('thrown');
    }
    async rejects(@ObservesAsync() _: Order) {
      await nextTurn();
      throw new Error('rejected');
    }
    works(@ObservesAsync() order: Order) {
      order.steps.push('worked');
    }
  }

  it('EVT-11 returns before any observer starts, runs them side by side, and resolves with the payload', async () => {
    const second = latch();
    @Injectable()
    class Pair {
      async first(@ObservesAsync() order: Order) {
        order.steps.push('first');
        await second;
        await nextTurn();
        order.steps.push('first done');
      }
      second(@ObservesAsync() _: Order) {
        second.open();
      }
    }
    const order = new Order();

    const firing = (await start(Pair)).event.fireAsync(order);

    expect(order.steps).toEqual([]);
    expect(await firing).toBe(order);
    expect(order.steps).toEqual(['first', 'first done']);
  });

  it('EVT-12 rejects with every error, once all have run, and tells the handler too', async () => {
    const { app, event } = await start(Broken, Failures);
    const order = new Order();

    const error = await event.fireAsync(order).catch((thrown) => thrown);

    expect(error).toBeInstanceOf(AggregateError);
    expect(error.errors.map(({ message }) => message)).toEqual(['thrown', 'rejected']);
    expect(order.steps).toEqual(['worked']);
    expect(app.get(Failures).lines).toEqual(['Broken.throws: thrown', 'Broken.rejects: rejected']);
    expect(app.get(Failures).all[0].payload).toBe(order);
    expect(logged.error).toEqual([]);
  });

  it('EVT-12 wraps a single failure too, whatever was thrown', async () => {
    @Injectable()
    class Odd {
      fail(@ObservesAsync() _: Order) {
        return Promise.reject(undefined);
      }
    }

    await expect((await start(Odd)).event.fireAsync(new Order())).rejects.toMatchObject({ errors: [undefined] });
  });

  it('logs failures when its promise is ignored, and the process carries on', async () => {
    const { app, event } = await start(Broken);

    void event.fireAsync(new Order());
    void event.fireAsync({});
    await app.close();
    await nextTurn();

    expect(logged.error).toEqual([
      expect.stringMatching(/fireAsync\(\).*select\(TheType\)/),
      expect.stringMatching(/Broken.throws failed: thrown/),
      expect.stringMatching(/Broken.rejects failed: rejected/),
    ]);
  });

  it.each([[{}], [null]])('rejects the payload %p without throwing, and tells the handler', async (payload) => {
    const { app, event } = await start(Failures);

    await expect(event.fireAsync(payload)).rejects.toMatchObject({ errors: [expect.any(TypeError)] });
    expect(app.get(Failures).all).toMatchObject([{ payload }]);
  });

  it.each([
    [
      'throws',
      () => {
        throw new Error('handler broke');
      },
    ],
    ['rejects', () => Promise.reject(new Error('handler broke'))],
  ])('logs both failures when the handler %s', async (_, handle) => {
    const { event } = await start(Broken, { provide: ObserverErrorHandler, useValue: { handle } });

    await expect(event.fireAsync(new Order())).rejects.toThrow(AggregateError);
    await nextTurn();

    expect(logged.error.slice(0, 2)).toEqual([expect.stringMatching(/thrown/), expect.stringMatching(/handler broke/)]);
  });
});

describe('stream()', () => {
  const Paid = defineQualifier('Paid');
  class Rush extends Order {}

  it('gives the events of a type that carry the Event’s qualifiers, however they are fired', async () => {
    const { event } = await start();
    const paid = event.select(Paid());
    const [all, onlyPaid]: Order[][] = [[], []];
    const [first, second, third] = [new Order(), new Rush(), new Order()];
    await event.fire(new Order());
    event.stream(Order).subscribe((order) => all.push(order));
    paid.stream(Order).subscribe((order) => onlyPaid.push(order));

    await event.fire(first);
    paid.fireSync(second);
    await paid.fireAsync(third);
    await paid.fire(new Date());

    expect(all).toStrictEqual([first, second, third]);
    expect(onlyPaid).toStrictEqual([second, third]);
  });

  it('stops on unsubscribing, and completes at shutdown or at once after it', async () => {
    const { app, event } = await start();
    const listen = (name: string) =>
      event.stream(Order).subscribe({ next: () => log.push(name), complete: () => log.push(`${name} complete`) });
    const leaving = listen('leaving');
    listen('staying');

    await event.fire(new Order());
    leaving.unsubscribe();
    await event.fire(new Order());
    await app.close();
    listen('late');

    expect(log).toEqual(['leaving', 'staying', 'staying', 'staying complete', 'late complete']);
  });

  it('needs a type', async () => {
    const { event } = await start();

    expect(() => event.stream(undefined as any)).toThrow(/needs a type/);
  });
});
