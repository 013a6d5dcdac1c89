import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, Scope } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CdiModule, PostConstruct, PreDestroy } from 'nestjs-cdi';
import { singletonKinds, trace, traced, Traced, Tracer } from '../ecosystem/support.js';
import { boot, closeAfterTest, logger } from '../support/boot.js';
import { HOOKS } from './support.js';

class Hooked {
  readonly calls: string[] = [];
  work() {}
}
for (const hook of HOOKS) {
  Hooked.prototype[hook] = function (this: Hooked) {
    this.calls.push(hook);
  };
}

describe("Nest's hooks", () => {
  it.each(singletonKinds)('run once on a bean that is $kind, though it has an alias', async ({ OfKind, providing }) => {
    @OfKind()
    class Worker extends Hooked {}
    const app = await boot(providing(Worker, 'work', { providers: [{ provide: 'worker', useExisting: Worker }] }));
    const { calls } = app.get(Worker);
    await app.close();
    expect([calls, trace]).toEqual([HOOKS, []]);
  });

  @Injectable()
  class Worker extends Hooked {
    @Traced() work() {}
  }

  it.each([
    ['a factory', { useFactory: async () => new Worker() }],
    ['a value', { useValue: new Worker() }],
    ['a transient provider', { useClass: Worker, scope: Scope.TRANSIENT }],
  ])('run once on each intercepted instance of %s', async (_form, recipe) => {
    const holders = ['a', 'b'].map((provide) => ({ provide, useFactory: (worker) => [worker], inject: [Worker] }));
    const app = await boot(traced({ providers: [{ provide: Worker, ...recipe }, ...holders] }));
    const workers: Worker[] = [...app.get('a'), ...app.get('b')];
    for (const worker of workers) worker.work();
    await app.close();
    expect([workers.map(({ calls }) => calls), trace.length]).toEqual([[HOOKS, HOOKS], 2]);
  });

  it('keep their order along a chain of dependencies whose beans are intercepted', async () => {
    const orderWith = async (Mark) => {
      const order: string[] = [];
      class Noting {
        onModuleInit() {
          order.push(`+${this.constructor.name}`);
        }
        onModuleDestroy() {
          order.push(`-${this.constructor.name}`);
        }
        work() {}
      }
      @Injectable()
      @Mark()
      class Low extends Noting {}
      @Injectable()
      class Middle extends Noting {
        constructor(readonly low: Low) {
          super();
        }
      }
      @Injectable()
      @Mark()
      class High extends Noting {
        constructor(readonly middle: Middle) {
          super();
        }
      }
      await (await boot(traced({ providers: [High, Low, Middle] }))).close();
      return order;
    };
    const plain = await orderWith(() => () => undefined);
    expect(plain).toHaveLength(6);
    expect(await orderWith(Traced)).toEqual(plain);
  });
});

describe('a standalone application', () => {
  const calls: string[] = [];
  @Injectable()
  class Job {
    @PostConstruct() open() {
      calls.push('open');
    }
    @Traced() run() {}
    onApplicationShutdown() {
      calls.push('shutdown');
    }
    @PreDestroy() close() {
      calls.push('close');
    }
  }
  @Module({ imports: [CdiModule.forRoot({ descriptor: { interceptors: [Tracer] } })], providers: [Job, Tracer] })
  class Jobs {}

  it.each([{}, { snapshot: true }, { moduleIdGeneratorAlgorithm: 'deep-hash' as const }])(
    'runs its beans, and destroys them after the shutdown hooks, with the options %j',
    async (options) => {
      calls.length = 0;
      const app = await NestFactory.createApplicationContext(Jobs, { logger, abortOnError: false, ...options });
      app.select(Jobs).get(Job, { strict: true }).run();
      await app.close();
      expect([calls, trace]).toEqual([['open', 'shutdown', 'close'], ['Job.run']]);
    },
  );

  it('builds nothing in preview mode', async () => {
    calls.length = 0;
    closeAfterTest(await NestFactory.createApplicationContext(Jobs, { logger, abortOnError: false, preview: true }));
    expect(calls).toEqual([]);
  });
});
