import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Query, UseInterceptors, type CallHandler } from '@nestjs/common';
import {
  Client,
  ClientKafka,
  ClientProxy,
  ClientProxyFactory,
  ClientsModule,
  ClientTCP,
  MessagePattern,
  Transport,
} from '@nestjs/microservices';
import { BeanManager, ContextNotActiveError, RequestScoped } from 'nestjs-cdi';
import { firstValueFrom, map, type Connectable } from 'rxjs';
import { call, gate, serve } from '../contexts/support.js';
import { freePort } from '../services/support/server-process.js';
import { boot, closeAfterTest, compile, logger } from '../support/boot.js';

const { send, emit } = ClientProxy.prototype;
afterEach(() => void jest.restoreAllMocks());

@RequestScoped()
class CurrentUser {
  name = 'nobody';
}

async function startEcho() {
  @Controller()
  class Echo {
    @MessagePattern('echo') echo(text: string) {
      return text;
    }
  }
  const options = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await freePort() } } as const;
  await closeAfterTest(
    (await compile({ controllers: [Echo] })).createNestMicroservice({ ...options, logger }),
  ).listen();
  return options;
}

describe('the reply to a client', () => {
  it.each(['injected', 'decorated', 'fromFactory', 'subclassed'] as const)(
    "that is %s runs a handler's operators, and an interceptor's, in the request that asked",
    async (way) => {
      const options = await startEcho();
      @Injectable()
      class Signing {
        constructor(private readonly user: CurrentUser) {}
        intercept(_: unknown, next: CallHandler) {
          return next.handle().pipe(map((names) => [...names, this.user.name]));
        }
      }
      @Controller()
      class Asking {
        @Client(options) decorated: ClientProxy;
        readonly fromFactory = closeAfterTest(ClientProxyFactory.create(options) as any);
        readonly subclassed = closeAfterTest(new (class extends ClientTCP {})(options.options) as any);
        constructor(
          @Inject('ECHO') readonly injected: ClientProxy,
          private readonly user: CurrentUser,
        ) {}
        @Get() @UseInterceptors(Signing) ask(@Query('name') name: string) {
          this.user.name = name;
          return this[way].send('echo', name).pipe(map((echo) => [echo, this.user.name]));
        }
      }
      const imports = [ClientsModule.register([{ name: 'ECHO', ...options }])];
      const { port } = await serve('Express', { imports, providers: [CurrentUser], controllers: [Asking] });
      const ask = async (name: string) => expect((await call(port, `/?name=${name}`)).json).toEqual([name, name, name]);
      await Promise.all(['ann', 'bob'].map(ask));
      await ask('cy');
    },
  );

  it('shows a subscriber outside any request nothing of the request that connected', async () => {
    const client = closeAfterTest(ClientProxyFactory.create(await startEcho()) as any) as ClientProxy;
    const app = await boot({ providers: [CurrentUser] });
    const [connected, done] = [gate(), gate()];
    const first = app.get(BeanManager).runInRequest(async () => {
      await firstValueFrom(client.send('echo', 'first')).then(connected.open);
      await done.opened;
    });
    await connected.opened;
    const outside = firstValueFrom(client.send('echo', 'second').pipe(map(() => app.get(CurrentUser).name)));
    await expect(outside.finally(done.open)).rejects.toThrow(ContextNotActiveError);
    await first;
  });

  it.each(['emit', 'emitBatch'] as const)(
    'from %s() goes to the subscriber, who need not be the sender',
    async (method) => {
      const dispatched = gate();
      // Kafka's own methods, without its connection.
      const client = Object.assign(Object.create(ClientKafka.prototype), {
        connect: async () => undefined,
        dispatchEvent: () => dispatched.opened,
        dispatchBatchEvent: () => dispatched.opened,
      });
      const app = await boot({ providers: [CurrentUser] });
      const [manager, user] = [app.get(BeanManager), app.get(CurrentUser)];
      const { sent } = await manager.runInRequest(() => ({
        sent: client[method]('topic', { messages: [] }) as Connectable<unknown>,
      }));
      expect(sent.connect).toEqual(expect.any(Function));
      const seen = await manager.runInRequest(() => {
        user.name = 'bob';
        const name = firstValueFrom(sent.pipe(map(() => user.name)));
        dispatched.open();
        return name;
      });
      expect(seen).toBe('bob');
    },
  );
});

it('leaves clients alone in an application with no scoped bean and no transaction, and after one that had', async () => {
  await (await boot({ providers: [CurrentUser] })).close();
  const run = jest.spyOn(AsyncLocalStorage.prototype, 'run');
  const app = await boot({ imports: [ClientsModule.register([{ name: 'ECHO', ...(await startEcho()) }])] });
  const client = app.get<ClientProxy>('ECHO');
  expect(await firstValueFrom(client.send('echo', 'plain'))).toBe('plain');
  expect([client.send, client.emit]).toEqual([send, emit]);
  expect(run).not.toHaveBeenCalled();
});
