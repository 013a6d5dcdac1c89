import { describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  defineInterceptorBinding,
  Event,
  Interceptor,
  InvocationContext,
  NoClassInterceptors,
  Observes,
  Priority,
  Produces,
} from 'nestjs-cdi';
import { firstValueFrom, NEVER, of, throwError, toArray } from 'rxjs';
import { boot, logged, problemsOf } from '../support/boot.js';
import { Log, Logged, trace } from './tracing.js';

function around(body: (call: InvocationContext) => unknown, priority = 1) {
  @Interceptor()
  @Logged()
  @Priority(priority)
  class Around {
    @AroundInvoke() around(call: InvocationContext) {
      return body(call);
    }
  }
  return Around;
}

@Injectable()
@Logged()
class Runner {
  run(work: (...args: any[]) => any, ...args: unknown[]) {
    return work(...args);
  }
}
const runnerWith = async (...interceptors) => (await boot({ providers: [...interceptors, Runner] })).get(Runner);
const failure = new Error('refused');
const fail = () => {
  throw failure;
};

describe('proceed()', () => {
  it('INT-13 gives the result, which the interceptor may replace', async () => {
    expect((await runnerWith(around((call) => `<${String(call.proceed())}>`))).run(() => 'a')).toBe('<a>');
  });

  it('INT-13 skips everything further in when it is not called', async () => {
    expect(
      (
        await runnerWith(
          around(() => 'cached'),
          Log,
        )
      ).run(fail),
    ).toBe('cached');
    expect(trace).toEqual([]);
  });

  it('INT-14 keeps a synchronous method synchronous, and its error unchanged', async () => {
    const runner = await runnerWith(Log);
    expect(runner.run(() => false)).toBe(false);
    expect(() => runner.run(fail)).toThrow(failure);
  });

  it('INT-14 runs exactly the rest of the chain each time, after an await too', async () => {
    const retry = around(async (call) => {
      try {
        return await call.proceed();
      } catch {
        return call.proceed();
      }
    }, 2);
    const outer = around((call) => (trace.push('outer'), call.proceed()));
    const work = jest.fn<() => Promise<string>>().mockRejectedValueOnce(failure).mockResolvedValueOnce('second');
    expect(await (await runnerWith(outer, retry, Log)).run(work)).toBe('second');
    expect(trace).toEqual(['outer', 'Log:run', 'Log:run']);
  });

  it('never calls then on what a method returns', async () => {
    const query = { then: jest.fn() };
    expect((await runnerWith(around((call) => call.proceedWith({})))).run(() => query)).toBe(query);
    expect(query.then).not.toHaveBeenCalled();
  });
});

describe('the context', () => {
  it('INT-15 shows the target and the method, and passes changed arguments on', async () => {
    const seen: unknown[] = [];
    const replace = around((call) => ((call.parameters = [call.parameters[0], 2]), call.proceed()));
    const change = around((call) => {
      seen.push(call.target instanceof Runner, call.targetClass, call.methodName, call.parameters[1]);
      call.parameters.push(3);
      return call.proceed();
    }, 2);
    expect((await runnerWith(replace, change)).run((...args) => args, 1)).toEqual([2, 3]);
    expect(seen).toEqual([true, Runner, 'run', 2]);
  });

  it('refuses arguments that are no array', async () => {
    const runner = await runnerWith(around((call) => (call.parameters = 'one' as never)));
    expect(() => runner.run(fail)).toThrow('The parameters of run() must be set to an array.');
  });

  it('gives each attempt of a retry the arguments that the retrying interceptor had', async () => {
    const twice = around((call) => [call.proceed(), call.proceed()]);
    const double = around((call) => (((call.parameters[1] as number) *= 2), call.proceed()), 2);
    expect((await runnerWith(twice, double)).run((amount) => amount, 5)).toEqual([10, 10]);
  });

  it('INT-16 shares one data map among the interceptors of a call, and with no other call', async () => {
    const write = around(async (call) => {
      call.data.set(call.parameters[1], true);
      await Promise.resolve();
      return call.proceed();
    });
    const runner = await runnerWith(
      write,
      around((call) => [...call.data.keys()], 2),
    );
    expect(await Promise.all([runner.run(fail, 'a'), runner.run(fail, 'b')])).toEqual([['a'], ['b']]);
  });

  it('INT-17 lists inherited, included and unserved bindings, and gives their members with defaults', async () => {
    const Limit = defineInterceptorBinding<{ calls?: number; per?: string }>('Limit', {
      defaults: { calls: 1, per: 'day' },
    });
    const Public = defineInterceptorBinding('Public', { includes: [Limit({ calls: 9 })] });
    const Absent = defineInterceptorBinding('Absent');
    @Logged()
    class Base {}
    @Injectable()
    class Api extends Base {
      @Public() get(): unknown {
        return undefined;
      }
    }
    const report = around((call) => [
      call.bindings.map((one) => one.annotationType.name),
      call.binding(Limit),
      call.binding(Absent),
    ]);
    const app = await boot({ providers: [report, Api] });
    expect(app.get(Api).get()).toEqual([['Logged', 'Public', 'Limit'], { calls: 9, per: 'day' }, undefined]);
  });
});

describe('proceedWith()', () => {
  const Reporter = around((call) =>
    call.proceedWith({
      onResult: (value) => trace.push(`result ${String(value)}`),
      onError: (error) => trace.push(`error ${(error as Error).message}`),
      onFinally: () => trace.push('finally'),
    }),
  );

  it('reports a value or a throw at once', async () => {
    const runner = await runnerWith(Reporter);
    expect(runner.run(() => 1)).toBe(1);
    expect(() => runner.run(fail)).toThrow(failure);
    expect(trace).toEqual(['result 1', 'finally', 'error refused', 'finally']);
  });

  it('reports a promise when it settles', async () => {
    const runner = await runnerWith(Reporter);
    const pending = runner.run(() => Promise.resolve(1));
    expect(trace).toEqual([]);
    expect(await pending).toBe(1);
    await expect(runner.run(() => Promise.reject(failure))).rejects.toBe(failure);
    expect(trace).toEqual(['result 1', 'finally', 'error refused', 'finally']);
  });

  it('reports an Observable to each subscription, and subscribes to nothing itself', async () => {
    const runner = await runnerWith(Reporter);
    const values = runner.run(() => of(1, 2));
    expect(trace).toEqual([]);
    expect(await firstValueFrom(values.pipe(toArray()))).toEqual([1, 2]);
    await expect(firstValueFrom(runner.run(() => throwError(() => failure)))).rejects.toBe(failure);
    runner
      .run(() => NEVER)
      .subscribe()
      .unsubscribe();
    expect(trace).toEqual(['result 1', 'result 2', 'finally', 'error refused', 'finally', 'finally']);
  });
});

describe('an asynchronous interceptor', () => {
  @Interceptor()
  @Logged()
  @Priority(1)
  class Slow {
    @AroundInvoke() async around(call: InvocationContext) {
      return await call.proceed();
    }
  }

  it('is refused on a method that is declared to return a primitive', async () => {
    @Injectable()
    class Door {
      @Logged() isAllowed(): boolean {
        return false;
      }
    }
    expect(await problemsOf({ providers: [Slow, Door] })).toEqual([
      { code: 'async-interceptor', message: expect.stringMatching(/Door\.isAllowed returns a boolean.*Slow/s) },
    ]);
  });

  it('logs an error on the first call that returns a primitive, where no type was emitted', async () => {
    @Injectable()
    @Logged()
    class Door {
      find(found: unknown) {
        return found;
      }
      @NoClassInterceptors() isOpen(): boolean {
        return true;
      }
    }
    const door = (await boot({ providers: [Slow, Door] })).get(Door);
    await door.find({});
    await door.find(undefined);
    expect([door.isOpen(), logged.error]).toEqual([true, []]);
    await door.find(false);
    await door.find(false);
    expect(logged.error).toEqual([expect.stringMatching(/async-interceptor.*Door\.find returned a boolean/)]);
  });

  it('INT-21 spares producers and observers, whose callers await them', async () => {
    class Ping {}
    @Injectable()
    @Logged()
    class Source {
      constructor(readonly pings: Event<Ping>) {}
      @Produces('port') port(): number {
        return 8080;
      }
      hear(@Observes() _ping: Ping): boolean {
        return trace.push('heard') > 0;
      }
    }
    const app = await boot({ providers: [Slow, Log, Source] });
    await app.get(Source).pings.fire(new Ping());
    expect([app.get('port'), trace, logged.error]).toEqual([8080, ['Log:port', 'Log:hear', 'heard'], []]);
  });
});
