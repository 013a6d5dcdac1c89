import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import {
  AroundConstruct,
  AroundInvoke,
  defineInterceptorBinding,
  Dependent,
  Disposes,
  Instance,
  Interceptor,
  InvocationContext,
  LifecycleContext,
  Lookup,
  Observes,
  PostConstruct,
  PreDestroy,
  Priority,
  Produces,
  RequestScoped,
} from 'nestjs-cdi';
import { boot, codesOf, compile } from '../support/boot.js';
import { Log, Logged, trace, tracer, warnings } from './tracing.js';

const Managed = defineInterceptorBinding<{ pool?: string }>('Managed', { nonbinding: true });

describe("an interceptor's instances", () => {
  const counting = (...annotations: ClassDecorator[]) => {
    @Interceptor()
    @Logged()
    @Priority(1)
    class Counting {
      calls = 0;
      @AroundInvoke() count() {
        return ++this.calls;
      }
      @PreDestroy() stop() {
        trace.push(`destroyed after ${this.calls}`);
      }
    }
    for (const annotate of annotations) annotate(Counting);
    return Counting;
  };
  @Injectable()
  @Logged()
  class Left {
    a(): unknown {
      return 0;
    }
    b(): unknown {
      return 0;
    }
  }
  @Injectable()
  class Right extends Left {}
  const run = async (interceptor) => {
    const app = await compile({ providers: [interceptor, Left, Right] });
    const counts = [app.get(Left).a(), app.get(Left).b(), app.get(Right).a()];
    await app.close();
    return counts;
  };

  it('INT-18 are one singleton by default', async () => {
    expect(await run(counting())).toEqual([1, 2, 3]);
    expect(trace).toEqual(['destroyed after 3']);
  });

  it('INT-18 are one for each target with @Dependent(), destroyed with it', async () => {
    expect(await run(counting(Dependent()))).toEqual([1, 2, 1]);
    expect(trace.toSorted()).toEqual(['destroyed after 1', 'destroyed after 2']);
  });

  it('INT-22 may depend on a bean that they intercept, and are not intercepted themselves', async () => {
    @Injectable()
    class Journal {
      lines: string[] = [];
      write(line: string) {
        this.lines.push(line);
      }
      @Logged() clear() {}
    }
    @Interceptor()
    @Logged()
    @Priority(1)
    class Journaling {
      constructor(private readonly journal: Journal) {}
      @AroundInvoke() around(call: InvocationContext) {
        this.note(String(call.methodName));
        return call.proceed();
      }
      note(line: string) {
        this.journal.write(line);
      }
    }
    const app = await boot({ providers: [Journaling, Log, Journal] });
    app.get(Journal).clear();
    app.get(Journaling).note('direct');
    expect([app.get(Journal).lines, trace]).toEqual([['clear', 'direct'], ['Log:clear']]);
  });

  it('may inject or look up what a factory makes, though only its result shows the binding', async () => {
    abstract class Store {
      abstract save(): void;
    }
    class Disk extends Store {
      @Logged() save() {}
    }
    @Interceptor()
    @Logged()
    @Priority(1)
    class Injecting {
      constructor(readonly store: Store) {}
      @AroundInvoke() around() {
        trace.push('injecting');
      }
    }
    @Interceptor()
    @Logged()
    @Priority(1)
    class Looking {
      constructor(@Lookup(Store) readonly stores: Instance<Store>) {}
      @AroundInvoke() around() {
        trace.push('looking');
      }
    }
    for (const interceptor of [Injecting, Looking])
      (await boot({ providers: [interceptor, { provide: Store, useFactory: () => new Disk() }] })).get(Store).save();
    expect(trace).toEqual(['injecting', 'looking']);
  });

  it('INT-26 may have no normal scope, and no producer or observer', async () => {
    @Interceptor()
    @Logged()
    class Listening {
      @AroundInvoke() around() {}
      hear(@Observes(Object) _event: object) {}
    }
    for (const interceptor of [tracer('Scoped', Logged(), RequestScoped()), Listening])
      expect(await codesOf({ providers: [interceptor] })).toEqual(['invalid-interceptor']);
  });
});

describe('around construction', () => {
  const constructing = (body: (context: LifecycleContext, prefix: string) => unknown) => {
    @Interceptor()
    @Managed()
    @Priority(1)
    class Constructing {
      constructor(@Inject('prefix') private readonly prefix: string) {}
      @AroundConstruct() around(context: LifecycleContext) {
        return body(context, this.prefix);
      }
    }
    return [Constructing, { provide: 'prefix', useValue: 'db-' }, { provide: 'name', useValue: 'main' }];
  };
  @Injectable()
  @Managed({ pool: 'small' })
  class Connection {
    @Inject('name') field: string;
    constructor(@Inject('name') readonly name: string) {}
    query() {}
  }

  it('INT-19 has no target before proceed(), may change arguments, and precedes property injection', async () => {
    const seen: unknown[] = [];
    const providers = constructing(async (context, prefix) => {
      seen.push(context.target, context.targetClass, context.binding(Managed));
      context.parameters = [prefix + String(context.parameters[0])];
      await Promise.resolve();
      context.proceed();
      seen.push({ ...context.target });
    });
    const app = await boot({ providers: [...providers, Connection], strict: true });
    expect(seen).toEqual([undefined, Connection, { pool: 'small' }, { name: 'db-main', field: undefined }]);
    expect(app.get(Connection).field).toBe('main');
  });

  it('INT-19 builds nothing without proceed()', async () => {
    await expect(boot({ providers: [...constructing(() => undefined), Connection] })).rejects.toThrow(
      'Connection was not constructed',
    );
  });

  it('is reported as unserved when a factory does the constructing', async () => {
    await boot({
      providers: [...constructing(() => undefined), { provide: Connection, useFactory: () => new Connection('own') }],
    });
    expect(warnings()).toEqual([expect.stringContaining('unserved-binding')]);
  });
});

describe('around callbacks', () => {
  @Interceptor()
  @Managed()
  @Priority(1)
  class Managing {
    @PostConstruct() async started(context: LifecycleContext) {
      trace.push(`starting ${context.targetClass.name}`);
      await context.proceed();
      trace.push('started');
    }
    @PreDestroy() stopped(context: LifecycleContext) {
      trace.push(`stopping ${context.targetClass.name}`);
      return context.proceed();
    }
  }

  it("INT-20 INT-22 wraps the target's callbacks, which around-invoke skips", async () => {
    @Injectable()
    @Managed()
    @Logged()
    class Pool {
      @PostConstruct() async fill() {
        await Promise.resolve();
        trace.push('fill');
      }
      @PreDestroy() drain() {
        trace.push('drain');
      }
    }
    await (await compile({ providers: [Managing, Log, Pool] })).close();
    expect(trace).toEqual(['starting Pool', 'fill', 'started', 'stopping Pool', 'drain']);
  });

  it('INT-20 runs for a target with no callbacks, and only for a binding on the class', async () => {
    @Injectable()
    @Managed()
    class Bare {}
    @Injectable()
    class OnMethod {
      @Managed() run() {}
    }
    await boot({ providers: [Managing, Bare, OnMethod] });
    expect([trace, warnings()]).toEqual([['starting Bare', 'started'], [expect.stringContaining('unserved-binding')]]);
  });

  it('INT-21 intercepts the calls of a producer and its disposer', async () => {
    class Socket {}
    @Injectable()
    class Sockets {
      @Logged() @Produces() open(): Socket {
        return new Socket();
      }
      @Logged() close(@Disposes() _socket: Socket) {}
    }
    await (await compile({ providers: [Log, Sockets] })).close();
    expect(trace).toEqual(['Log:open', 'Log:close']);
  });
});
