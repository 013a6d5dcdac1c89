import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Cron, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import {
  ActivateRequestContext,
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  defineScope,
  Dependent,
  Destroyed,
  Initialized,
  Interceptor,
  InvocationContext,
  Observes,
  PostConstruct,
  PreDestroy,
  Priority,
  RequestScoped,
} from 'nestjs-cdi';
import { firstValueFrom, interval, map, retry, take, toArray } from 'rxjs';
import { boot } from '../support/boot.js';
import { call, PLATFORMS, serve, until, visits, type Visit as Seen } from './support.js';

afterEach(() => void jest.restoreAllMocks());

async function jobs({ withSlowObserver = false } = {}) {
  const { Visit, lives } = visits();
  @RequestScoped()
  class SlowToClose {
    touch() {}
    @PreDestroy() close() {
      return turn();
    }
  }
  @Injectable()
  class Greeter {
    constructor(@Inject(Visit) private readonly visit: Seen) {}
    async greet(@Observes(Object) @Initialized(RequestScoped) _payload: object) {
      await turn();
      this.visit.pass('observer');
    }
  }
  @Injectable()
  @ActivateRequestContext()
  class Jobs {
    constructor(
      @Inject(Visit) private readonly visit: Seen,
      private readonly slow: SlowToClose,
    ) {}
    now(fails = false): number {
      this.slow.touch();
      if (fails) throw new Error(`failed in ${this.visit.id}`);
      return this.visit.id;
    }
    async later(fails = false) {
      const trail = [...this.visit.trail];
      await turn();
      return { id: this.now(fails), trail };
    }
    stream(failsFirst = false) {
      const { id } = this.visit;
      return interval(1).pipe(map(() => [id, this.now(failsFirst && this.visit.id === 1)]));
    }
  }
  const app = await boot({ providers: [Visit, SlowToClose, Jobs, ...(withSlowObserver ? [Greeter] : [])] });
  return { app, jobs: app.get(Jobs), manager: app.get(BeanManager), lives };
}

describe('@ActivateRequestContext()', () => {
  it('SCO-10 keeps a synchronous method synchronous, though a destructor and an observer are not', async () => {
    const { jobs: job, lives } = await jobs({ withSlowObserver: true });
    expect([job.now(), job.now()]).toEqual([1, 2]);
    expect(() => job.now(true)).toThrow('failed in 3');
    await until(() => lives.destroyed.length === 3);
  });

  it('SCO-10 runs an async method after the observers, and destroys the context before settling', async () => {
    const { jobs: job, lives } = await jobs({ withSlowObserver: true });
    expect(await job.later()).toEqual({ id: 1, trail: ['observer'] });
    await expect(job.later(true)).rejects.toThrow('failed in 2');
    expect(lives.destroyed).toEqual([1, 2]);
  });

  it('SCO-09 SCO-10 joins an active context and leaves it open, while runInRequest() always opens its own', async () => {
    const { jobs: job, manager, lives } = await jobs();
    await manager.runInRequest(async () => {
      expect([job.now(), await manager.runInRequest(() => job.now()), job.now()]).toEqual([1, 2, 1]);
      expect(lives.destroyed).toEqual([2]);
    });
    expect(lives.destroyed).toEqual([2, 1]);
  });

  it('lasts until the subscription to a returned Observable ends', async () => {
    const { jobs: job, lives } = await jobs();
    const stream = job.stream();
    await turn();
    expect(await firstValueFrom(stream.pipe(take(2), toArray()))).toEqual(Array(2).fill([1, 1]));
    await until(() => lives.destroyed.length === 1);
  });

  it('gives a retry of the Observable a new context', async () => {
    const { jobs: job, lives } = await jobs();
    expect(await firstValueFrom(job.stream(true).pipe(retry(1)))).toEqual([1, 2]);
    await until(() => lives.destroyed.length === 2);
  });

  it('destroys the context of an Observable that nobody subscribes to', async () => {
    const { app, jobs: job, lives } = await jobs();
    const timers = jest.spyOn(globalThis, 'setTimeout');
    job.stream();
    job.stream();
    timers.mock.calls[0]![0]();
    expect(lives.destroyed).toEqual([1]);
    await app.close();
    expect(lives.destroyed).toEqual([1, 2]);
  });

  it('SCO-10 has priority 100', async () => {
    const { Visit } = visits();
    const Probed = defineInterceptorBinding('Probed');
    const active: Record<number, boolean> = {};
    const probe = (priority: number) => {
      @Interceptor()
      @Probed()
      @Priority(priority)
      class Probe {
        constructor(@Inject(Visit) private readonly visit: Seen) {}
        @AroundInvoke() look(call: InvocationContext) {
          try {
            active[priority] = this.visit.id > 0;
          } catch {
            active[priority] = false;
          }
          return call.proceed();
        }
      }
      return Probe;
    };
    @Injectable()
    class Job {
      @Probed() @ActivateRequestContext() run() {}
    }
    (await boot({ providers: [Visit, Job, probe(99), probe(101)] })).get(Job).run();
    expect(active).toEqual({ 99: false, 101: true });
  });

  it('leaves a cron job that depends on a scoped bean a singleton, which runs', async () => {
    const { Visit, lives } = visits();
    @Injectable()
    class Nightly {
      constructor(@Inject(Visit) private readonly visit: Seen) {}
      @Cron('0 0 1 1 *', { name: 'nightly' }) @ActivateRequestContext() run() {
        this.visit.pass('cron');
      }
    }
    const app = await boot({ imports: [ScheduleModule.forRoot()], providers: [Visit, Nightly] });
    const job = app.get(SchedulerRegistry).getCronJob('nightly');
    await job.fireOnTick();
    await job.fireOnTick();
    expect(lives.destroyed).toEqual([1, 2]);
  });

  it('works in the onModuleInit of the deepest module, where queue workers start', async () => {
    const { Visit, lives } = visits();
    @Injectable()
    class Worker {
      constructor(
        @Inject(Visit) private readonly visit: Seen,
        private readonly manager: BeanManager,
      ) {}
      async onModuleInit() {
        this.work();
        await this.manager.runInRequest(() => this.visit.id);
      }
      @ActivateRequestContext() work() {
        this.visit.pass('work');
      }
    }
    @Module({ providers: [Worker, Visit] })
    class Inner {}
    @Module({ imports: [Inner] })
    class Outer {}
    await boot({ imports: [Outer] });
    expect(lives.destroyed).toEqual([1, 2]);
  });
});

describe('@PostConstruct()', () => {
  it('SCO-11 has a request context, which is closed straight afterwards if it was opened for that', async () => {
    const { Visit, lives } = visits();
    @Dependent()
    class Report {
      seen = 0;
      constructor(@Inject(Visit) private readonly visit: Seen) {}
      @PostConstruct() prepare() {
        this.seen = this.visit.id;
      }
    }
    const manager = (await boot({ providers: [Visit, Report] })).get(BeanManager);
    const reports = manager.select(Report);
    expect([reports.get().seen, lives.destroyed]).toEqual([1, [1]]);
    expect(await manager.runInRequest(() => [reports.get().seen, reports.get().seen])).toEqual([2, 2]);
  });

  it("does not recurse on a dependent observer of a request's end", async () => {
    let heard = 0;
    @Dependent()
    class Auditor {
      @PostConstruct() prepare() {}
      ended(@Observes(Object) @Destroyed(RequestScoped) _payload: object) {
        heard++;
      }
    }
    await (await boot({ providers: [Auditor] })).get(BeanManager).runInRequest(() => undefined);
    expect(heard).toBe(1);
  });
});

it.each(PLATFORMS)('on %s, AsyncLocalStorage is unused until a lazy module brings a scoped bean', async (platform) => {
  const { Visit, lives } = visits();
  @Module({ providers: [Visit] })
  class Later {}
  @Controller()
  class Plain {
    constructor(private readonly manager: BeanManager) {}
    @Get() @ActivateRequestContext() async get() {
      await this.manager.runInScope(defineScope('Unused'), () => this.manager.runInRequest(() => undefined));
      const found = this.manager.select(Visit);
      return found.isResolvable() ? found.get().id : 'none';
    }
  }
  const uses = [jest.spyOn(AsyncLocalStorage.prototype, 'run'), jest.spyOn(AsyncLocalStorage.prototype, 'enterWith')];
  const { app, port } = await serve(platform, { controllers: [Plain] });
  expect((await call(port, '/')).text).toBe('none');
  for (const use of uses) expect(use).not.toHaveBeenCalled();

  await app.get(LazyModuleLoader).load(() => Later);
  expect([(await call(port, '/')).text, (await call(port, '/')).text]).toEqual(['1', '2']);
  await until(() => lives.destroyed.length === 2);
});
