import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it, jest } from '@jest/globals';
import {
  Body,
  Catch,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  Post,
  Req,
  Scope,
  Sse,
  StreamableFile,
  UseGuards,
  UseInterceptors,
  type ArgumentsHost,
  type CallHandler,
  type MiddlewareConsumer,
} from '@nestjs/common';
import { APP_FILTER, HttpAdapterHost, NestFactory, REQUEST } from '@nestjs/core';
import { FileInterceptor } from '@nestjs/platform-express';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import { BeforeDestroyed, CdiModule, Destroyed, Initialized, Observes, RequestScoped } from 'nestjs-cdi';
import { interval, map, take } from 'rxjs';
import { closeAfterTest, logged, logger } from '../support/boot.js';
import { adapterFor, call, PLATFORMS, serve, until, visits, type Visit as Seen } from './support.js';

const JSON_BODY = { headers: { 'content-type': 'application/json' }, body: JSON.stringify({ a: 'x'.repeat(90_000) }) };

function shop() {
  const { Visit, lives } = visits();
  @Injectable()
  class Stage {
    constructor(
      @Inject(Visit) private readonly visit: Seen,
      private readonly host: HttpAdapterHost,
    ) {}
    use(_request: unknown, _response: unknown, next: () => void) {
      this.visit.pass('middleware');
      next();
    }
    canActivate() {
      return this.visit.pass('guard') > 0;
    }
    intercept(_context: unknown, next: CallHandler) {
      this.visit.pass('interceptor');
      return next.handle();
    }
    transform(value: unknown) {
      this.visit.pass('pipe');
      return value;
    }
    async catch(_error: unknown, host: ArgumentsHost) {
      await turn();
      this.visit.pass('filter');
      this.host.httpAdapter.reply(host.switchToHttp().getResponse(), { ...this.visit }, 418);
    }
  }
  Catch()(Stage);
  @Controller()
  @UseGuards(Stage)
  @UseInterceptors(Stage)
  class Shop {
    constructor(@Inject(Visit) private readonly visit: Seen) {}
    @Get(['open/:id', 'health']) async open(@Param('id', Stage) _id: string) {
      await turn();
      this.visit.pass('handler');
      return { ...this.visit };
    }
    @Post('fail') fail(@Body(Stage) _body: unknown) {
      this.visit.pass('handler');
      throw new Error('no');
    }
    @Get('file') file() {
      const { visit } = this;
      async function* lines() {
        for (let line = 0; line < 40; line++) yield `${visit.id}:${lives.destroyed.length}`.padEnd(100_000) + '\n';
      }
      return new StreamableFile(Readable.from(lines()));
    }
    @Sse('events') events() {
      return interval(2).pipe(
        take(3),
        map(() => ({ data: `${this.visit.id}:${lives.destroyed.length}` })),
      );
    }
  }
  @Module({ controllers: [Shop], providers: [Visit, { provide: APP_FILTER, useClass: Stage }] })
  class ShopModule {
    configure(consumer: MiddlewareConsumer) {
      consumer.apply(Stage).forRoutes(Shop);
    }
  }
  return { ShopModule, Visit, lives };
}

const ALL_STAGES = ['middleware', 'guard', 'interceptor', 'pipe', 'handler'];

describe.each(PLATFORMS)('a request on %s', (platform) => {
  it('SCO-04 has one bean from the first app.use() to the handler, and the next request has another', async () => {
    const { ShopModule, Visit, lives } = shop();
    @Module({ imports: [CdiModule.forRoot({ descriptor: {} }), ShopModule] })
    class AppModule {}
    const app = closeAfterTest(await NestFactory.create(AppModule, adapterFor(platform), { logger }));
    app.use((_request: unknown, _response: unknown, next: () => void) => (app.get(Visit).pass('first'), next()));
    const { port } = (await app.listen(0, '127.0.0.1')).address() as { port: number };

    expect((await call(port, '/open/1')).json).toEqual({ id: 1, trail: ['first', ...ALL_STAGES] });
    expect((await call(port, '/open/1')).json).toEqual({ id: 2, trail: ['first', ...ALL_STAGES] });
    await until(() => lives.destroyed.length === 2);
    expect(lives.destroyed).toEqual([1, 2]);
  });

  it('keeps its bean across the reading of a JSON body, and into an asynchronous filter', async () => {
    const { ShopModule, Visit, lives } = shop();
    const { port } = await serve(platform, { imports: [ShopModule] }, (app) =>
      app.use((_request: unknown, _response: unknown, next: () => void) => (app.get(Visit).pass('first'), next())),
    );
    expect((await call(port, '/fail', JSON_BODY)).json).toEqual({ id: 1, trail: ['first', ...ALL_STAGES, 'filter'] });
    await until(() => lives.destroyed.length === 1);
  });

  it('has a context under a global prefix, on an excluded path, on no route, and with a malformed body', async () => {
    const { ShopModule } = shop();
    const { port } = await serve(platform, { imports: [ShopModule] }, (app) =>
      app.setGlobalPrefix('api', { exclude: ['health'] }),
    );
    expect((await call(port, '/api/open/1')).json.trail).toEqual(ALL_STAGES);
    expect((await call(port, '/health')).json.trail).toEqual(ALL_STAGES);
    expect((await call(port, '/api/nowhere')).json).toEqual({ id: 3, trail: ['filter'] });
    expect((await call(port, '/api/fail', { ...JSON_BODY, body: '{' })).json.trail).toContain('filter');
  });

  it.each([
    ['/file', 40],
    ['/events', 3],
  ])('lasts to the end of the stream of %s', async (path, count) => {
    const { ShopModule, lives } = shop();
    const { port } = await serve(platform, { imports: [ShopModule] });
    expect((await call(port, path)).text.match(/\d+:\d+/g)).toEqual(Array(count).fill('1:0'));
    await until(() => lives.destroyed.length === 1);
  });

  it("gets its own context back when a middleware continues it from another request's", async () => {
    const { ShopModule, Visit } = shop();
    const pool = new EventEmitter();
    const { port } = await serve(platform, { imports: [ShopModule] }, (app) => {
      app.use((request: { url: string }, _response: unknown, next: () => void) => {
        app.get(Visit).pass(request.url);
        pool.once('ready', next);
        if (pool.listenerCount('ready') === 2) pool.emit('ready');
      });
      app.use((request: { url: string }, _response: unknown, next: () => void) => {
        app.get(Visit).pass(request.url);
        next();
      });
    });
    const paths = ['/open/a', '/open/b'];
    const answers = await Promise.all(paths.map((path) => call(port, path)));
    expect(answers.map(({ json }) => json.trail)).toEqual(paths.map((path) => [path, path, ...ALL_STAGES]));
  });

  it('is in context in the listeners of the request and of the response', async () => {
    const { Visit, lives } = visits();
    const heard: string[] = [];
    const { port } = await serve(platform, { providers: [Visit] }, (app) =>
      app.use((request: EventEmitter, response: EventEmitter & { end(): void }) => {
        const hear = (event: string) => () => heard.push(`${event} ${app.get(Visit).id}:${lives.destroyed.length}`);
        request.on('data', () => undefined).on('end', hear('end'));
        request.on('end', () => response.end());
        response.on('finish', hear('finish')).on('close', hear('close'));
      }),
    );
    await call(port, '/', JSON_BODY);
    await until(() => lives.destroyed.length === 1);
    expect(heard).toEqual(['end 1:0', 'finish 1:0', 'close 1:0']);
  });

  it('gives a scoped bean the REQUEST that Nest gives, while its consumer stays a singleton', async () => {
    let consumers = 0;
    @RequestScoped()
    class Ours {
      constructor(@Inject(REQUEST) readonly request: unknown) {}
    }
    @Injectable()
    class Consumer {
      constructor(readonly ours: Ours) {
        consumers++;
      }
    }
    @Controller({ scope: Scope.REQUEST })
    class Compare {
      constructor(
        private readonly consumer: Consumer,
        @Inject(REQUEST) private readonly nests: unknown,
      ) {}
      @Get() compare(@Req() request: unknown) {
        return [this.consumer.ours.request === request, this.nests === request];
      }
    }
    const { port } = await serve(platform, { providers: [Ours, Consumer], controllers: [Compare] });
    for (let round = 0; round < 2; round++) expect((await call(port, '/')).json).toEqual([true, true]);
    expect(consumers).toBe(1);
  });

  it('SCO-12 fires its three events around the beans, and waits for the observers of the first', async () => {
    const { Visit, lives } = visits();
    const heard: string[] = [];
    @Controller()
    class Watched {
      constructor(@Inject(Visit) private readonly visit: Seen) {}
      async begun(@Observes(Object) @Initialized(RequestScoped) request: { url: string }) {
        await turn();
        if (request.url === '/?refuse') throw new Error('refused at the door');
        this.visit.pass(request.url);
      }
      ending(@Observes(Object) @BeforeDestroyed(RequestScoped) _request: object) {
        heard.push(`ending ${this.visit.trail.join()} ${lives.destroyed.length}`);
      }
      ended(@Observes(Object) @Destroyed(RequestScoped) request: { url: string }) {
        heard.push(`ended ${request.url} ${lives.destroyed.length}`);
      }
      @Get() get() {
        return this.visit.pass('handler');
      }
    }
    const { port } = await serve(platform, { providers: [Visit], controllers: [Watched] });
    await call(port, '/?a');
    await until(() => heard.length === 2);
    expect(heard).toEqual(['ending /?a,handler 0', 'ended /?a 1']);
    expect((await call(port, '/?refuse')).status).toBe(500);
    await until(() => heard.length === 4);
    expect(logged.error.join()).toContain('refused at the door');
  });
});

it('keeps the bean across a multipart upload on Express', async () => {
  const { Visit } = visits();
  @Controller()
  class Uploads {
    constructor(@Inject(Visit) private readonly visit: Seen) {}
    @Post() @UseInterceptors(FileInterceptor('file')) take() {
      return { ...this.visit };
    }
  }
  const { port } = await serve('Express', { providers: [Visit], controllers: [Uploads] }, (app) =>
    app.use((_request: unknown, _response: unknown, next: () => void) => (app.get(Visit).pass('before'), next())),
  );
  const body = `--b\r\nContent-Disposition: form-data; name="file"; filename="f"\r\n\r\n${'x'.repeat(300_000)}\r\n--b--\r\n`;
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };
  expect((await call(port, '/', { headers, body })).json).toEqual({ id: 1, trail: ['before'] });
});

it("serves Fastify's inject(), and hooks and routes that were added before Nest had the instance", async () => {
  // inject() requires this ES module, which jest cannot do before Node 24, but needs it only to send cookies.
  jest.mock('cookie', () => ({}));
  const { ShopModule, Visit, lives } = shop();
  @Module({ imports: [CdiModule.forRoot({ descriptor: {} }), ShopModule] })
  class AppModule {}
  const adapter = new FastifyAdapter();
  await adapter.getInstance().register(async (plugin) => {
    plugin.addHook('onRequest', async () => void app.get(Visit).pass('hook'));
    plugin.get('/raw', async () => app.get(Visit).trail);
  });
  const app = closeAfterTest(
    await NestFactory.create<NestFastifyApplication>(AppModule, adapter, { logger, abortOnError: false }),
  );
  await app.init();
  expect((await app.inject({ url: '/open/1' })).json()).toEqual({ id: 1, trail: ALL_STAGES });
  expect((await app.inject({ url: '/raw' })).json()).toEqual(['hook']);
  await until(() => lives.destroyed.length === 2);
});
