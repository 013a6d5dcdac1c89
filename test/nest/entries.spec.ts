import type { IncomingMessage, ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import {
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Post,
  Query,
  Res,
  Scope,
  Sse,
  UseInterceptors,
  type CallHandler,
  type INestApplication,
} from '@nestjs/common';
import { HttpAdapterHost, LazyModuleLoader, REQUEST } from '@nestjs/core';
import {
  Event,
  Instance,
  Lookup,
  RequestScoped,
  Transactional,
  TransactionDriver,
  TransactionInterceptor,
  Transactions,
} from 'nestjs-cdi';
import { defer, filter, finalize, map, Observable, take } from 'rxjs';
import { call, gate, PLATFORMS, serve, until, visits } from '../contexts/support.js';

@RequestScoped()
class Caller {
  readonly name: string;
  constructor(@Inject(REQUEST) request: IncomingMessage) {
    this.name = request.headers.user as string;
  }
}

const as = (user: string) => ({ headers: { user } });

/** Keeps the rows of the transactions that have committed. */
@Injectable()
class Database extends TransactionDriver<string[]> {
  readonly committed: string[][] = [];
  async run<R>(work: (rows: string[]) => Promise<R>) {
    const rows: string[] = [];
    const result = await work(rows);
    this.committed.push(rows);
    return result;
  }
}
const transactional = {
  providers: [Database, TransactionInterceptor],
  descriptor: { interceptors: [TransactionInterceptor] },
};

/** Lets the first request through. The second waits until the test's first handler continues it. */
function limiter() {
  const waiting: (() => void)[] = [];
  let isBusy = false;
  const admit = (next: () => void) => (isBusy ? void waiting.push(next) : ((isBusy = true), next()));
  return { admit, waiting, continueNext: () => waiting.shift()?.() };
}

describe.each(PLATFORMS)('on %s', (platform) => {
  it('a request that a limiter continues from the end of another has its own transaction, with no scoped bean', async () => {
    const { admit, waiting, continueNext } = limiter();
    const [firstStarted, secondDone] = [gate(), gate()];
    @Controller()
    class Orders {
      constructor(
        private readonly transactions: Transactions<string[]>,
        private readonly host: HttpAdapterHost,
      ) {}
      @Get() @Transactional() async place(@Query('name') name: string, @Res() response: unknown) {
        this.transactions.current!.push(name);
        if (name === 'first') {
          firstStarted.open();
          await until(() => waiting.length > 0);
        }
        this.host.httpAdapter.reply(response, name);
        if (name === 'first') await secondDone.opened;
      }
    }
    const { app, port } = await serve(platform, { ...transactional, controllers: [Orders] }, (app) =>
      app.use((_: unknown, response: ServerResponse, next: () => void) => {
        response.on('finish', continueNext);
        admit(next);
      }),
    );
    const first = call(port, '/?name=first');
    await firstStarted.opened;
    expect([(await call(port, '/?name=second')).text, (await first).text]).toEqual(['second', 'first']);
    secondDone.open();
    const { committed } = app.get(Database);
    await until(() => committed.flat().length === 2);
    expect(committed).toEqual([['second'], ['first']]);
  });

  it('a continued request keeps the transaction that its own earlier middleware began', async () => {
    const { admit, waiting, continueNext } = limiter();
    const started = gate();
    @Controller()
    class Orders {
      constructor(private readonly transactions: Transactions<string[]>) {}
      @Get() async place(@Query('name') name: string) {
        started.open();
        if (name === 'first') await until(() => waiting.length > 0).then(continueNext);
        return [...(this.transactions.current ?? [])];
      }
    }
    const { port } = await serve(platform, { ...transactional, controllers: [Orders] }, (app) => {
      app.use((request: IncomingMessage, response: ServerResponse, next: () => void) => {
        void app.get<Transactions<string[]>>(Transactions).run(async (rows) => {
          rows.push(request.headers.user as string);
          await new Promise((resolve) => (response.on('finish', resolve), next()));
        });
      });
      app.use((_request: unknown, _response: unknown, next: () => void) => admit(next));
    });
    const first = call(port, '/?name=first', as('ann'));
    await started.opened;
    expect([(await call(port, '/', as('bob'))).json, (await first).json]).toEqual([['bob'], ['ann']]);
  });

  it.each(['framework', 'interceptor'])(
    "what follows a limiter in the %s is in its own request's context",
    async (place) => {
      const { admit, waiting, continueNext } = limiter();
      const started = gate();
      const queueing = {
        intercept: (_: unknown, next: CallHandler) =>
          place === 'interceptor'
            ? new Observable((subscriber) => admit(() => next.handle().subscribe(subscriber)))
            : next.handle(),
      };
      @Controller({ scope: Scope.REQUEST })
      class Greetings {
        private readonly builtFor: string;
        constructor(private readonly caller: Caller) {
          this.builtFor = caller.name;
        }
        @Get() @UseInterceptors(queueing) async greet(@Query('name') name: string) {
          started.open();
          if (name === 'first') await until(() => waiting.length > 0).then(continueNext);
          return [this.builtFor, this.caller.name];
        }
      }
      const seen: string[] = [];
      const prepare = (app: INestApplication) => {
        const steps = [
          (_request: unknown, _response: unknown, next: () => void) => (place === 'framework' ? admit(next) : next()),
          (_request: unknown, _response: unknown, next: () => void) => (seen.push(app.get(Caller).name), next()),
        ];
        const framework = app.getHttpAdapter().getInstance();
        if (platform === 'Fastify') return steps.forEach((step) => framework.addHook('preHandler', step));
        // The library never sees the steps of a route that is given to Express itself.
        framework.use(steps[0]).get('/', steps[1]);
      };
      const { port } = await serve(platform, { providers: [Caller], controllers: [Greetings] }, prepare);
      const first = call(port, '/?name=first', as('ann'));
      await started.opened;
      expect((await call(port, '/', as('bob'))).json).toEqual(['bob', 'bob']);
      expect([(await first).json, seen]).toEqual([
        ['ann', 'ann'],
        ['ann', 'bob'],
      ]);
    },
  );

  it("a stream of events in an @Sse() route is filtered by the subscriber's user, not the publisher's", async () => {
    class Notice {
      constructor(readonly to: string) {}
    }
    const subscribers = new Set<string>();
    @Controller()
    class Notices {
      constructor(
        private readonly notices: Event<Notice>,
        private readonly caller: Caller,
      ) {}
      @Sse() listen() {
        return defer(() => (subscribers.add(this.caller.name), this.notices.stream(Notice))).pipe(
          filter(({ to }) => to === this.caller.name),
          map(({ to }) => ({ data: `for ${to}` })),
          take(1),
          finalize(() => subscribers.delete(this.caller.name)),
        );
      }
      @Post() async publish(@Query('to') to: string) {
        await this.notices.fire(new Notice(to));
      }
    }
    const { port } = await serve(platform, { providers: [Caller], controllers: [Notices] });
    const streams = ['ann', 'bob'].map((user) => call(port, '/', as(user)));
    await until(() => subscribers.size === 2);
    await call(port, '/?to=ann', { ...as('ann'), method: 'POST' });
    await call(port, '/?to=bob', { ...as('ann'), method: 'POST' });
    expect((await Promise.all(streams)).map(({ text }) => /data: (.*)/.exec(text)?.[1])).toEqual([
      'for ann',
      'for bob',
    ]);
    await until(() => subscribers.size === 0);
  });

  it('a request can load the module with the first scoped bean, and use it', async () => {
    const { Visit, lives } = visits();
    @Module({ providers: [Visit] })
    class Later {}
    @Controller()
    class Loading {
      constructor(private readonly loader: LazyModuleLoader) {}
      @Get() async load() {
        return (await this.loader.load(() => Later)).get(Visit).id;
      }
    }
    const { port } = await serve(platform, { controllers: [Loading] });
    expect([(await call(port, '/')).text, (await call(port, '/')).text]).toEqual(['1', '2']);
    await until(() => lives.destroyed.length === 2);
  });

  it('a provider of Scope.REQUEST that a middleware looks up is the one that later middleware and the controller get', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Trail {
      readonly places: string[] = [];
      constructor(@Inject(REQUEST) readonly request: IncomingMessage) {}
    }
    @Injectable()
    class LookingUp {
      constructor(@Lookup(Trail) private readonly trails: Instance<Trail>) {}
      async use(_request: unknown, _response: unknown, next: () => void) {
        (await this.trails.resolve()).places.push('lookup');
        next();
      }
    }
    @Injectable()
    class Injecting {
      constructor(private readonly trail: Trail) {}
      use(_request: unknown, _response: unknown, next: () => void) {
        this.trail.places.push('injection');
        next();
      }
    }
    @Controller()
    class Trails {
      constructor(private readonly trail: Trail) {}
      @Get('trail') get() {
        return [this.trail.request.headers.user, ...this.trail.places];
      }
    }
    @Module({ providers: [Trail], controllers: [Trails] })
    class Feature {
      configure(consumer) {
        consumer.apply(LookingUp, Injecting).forRoutes(Trails);
      }
    }
    const { port } = await serve(platform, { imports: [Feature] });
    for (const user of ['ann', 'bob'])
      expect((await call(port, '/trail', as(user))).json).toEqual([user, 'lookup', 'injection']);
  });
});
