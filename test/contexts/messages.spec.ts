import { once } from 'node:events';
import type { Server } from 'node:net';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Catch, Controller, Inject, Injectable, Scope, UseFilters, UseGuards, type Type } from '@nestjs/common';
import type { ArgumentsHost } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { ClientTCP, EventPattern, MessagePattern, Transport, type RequestContext } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { ConnectedSocket, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { RequestScoped } from 'nestjs-cdi';
import { firstValueFrom, interval, map, of, take, toArray } from 'rxjs';
import WebSocket from 'ws';
import { closeAfterTest, compile, logger } from '../support/boot.js';
import { freePort } from '../services/support/server-process.js';
import { serve, until, visits, type Visit as Seen } from './support.js';

@RequestScoped()
class Incoming {
  constructor(@Inject(REQUEST) readonly request: RequestContext) {}
}

function stages() {
  const { Visit, lives } = visits();
  @Catch()
  @Injectable()
  class Stage {
    constructor(@Inject(Visit) private readonly visit: Seen) {}
    async canActivate() {
      await turn();
      return this.visit.pass('guard') > 0;
    }
    catch(_error: unknown, host: ArgumentsHost) {
      this.visit.pass('filter');
      if (host.getType() === 'rpc') return of({ ...this.visit });
      return host.switchToWs().getClient().send(JSON.stringify(this.visit));
    }
  }
  @UseGuards(Stage)
  @UseFilters(Stage)
  class Handlers {
    constructor(
      @Inject(Visit) protected readonly visit: Seen,
      protected readonly incoming: Incoming,
    ) {}
    @MessagePattern('visit') @SubscribeMessage('visit') async show() {
      await turn();
      this.visit.pass('handler');
      return { ...this.visit };
    }
    @MessagePattern('fail') @SubscribeMessage('fail') fail() {
      this.visit.pass('handler');
      throw new Error('no');
    }
    @MessagePattern('stream') @SubscribeMessage('stream') stream() {
      return interval(1).pipe(
        take(3),
        map(() => `${this.visit.id}:${lives.destroyed.length}`),
      );
    }
  }
  return { Handlers, Visit, lives };
}

async function connect(kind: string, controllers: Type[], providers: Type[]) {
  const module = await compile({ controllers, providers: [Incoming, ...providers] });
  const options = { host: '127.0.0.1', port: await freePort() };
  if (kind === 'standalone') {
    await closeAfterTest(module.createNestMicroservice({ transport: Transport.TCP, options, logger })).listen();
  } else {
    const app = closeAfterTest(module.createNestApplication({ logger }));
    app.connectMicroservice({ transport: Transport.TCP, options });
    await (await app.startAllMicroservices()).init();
  }
  const client = new ClientTCP(options);
  closeAfterTest({ close: async () => client.close() });
  return { client, send: (pattern: string, data: unknown = 1) => firstValueFrom(client.send(pattern, data)) };
}

describe.each(['standalone', 'hybrid'])('a message to a %s microservice', (kind) => {
  async function start() {
    const { Handlers, Visit, lives } = stages();
    @Controller()
    class Messages extends Handlers {
      @MessagePattern('request') request() {
        const { request } = this.incoming;
        return [request.getPattern(), request.getData(), request.getContext()!.constructor.name];
      }
    }
    return { ...(await connect(kind, [Messages], [Visit])), lives };
  }

  it('has a context of its own on a shared connection, from its guard to its filter', async () => {
    const { send, lives } = await start();
    const answers = await Promise.all([send('visit'), send('fail'), send('visit')]);
    expect(answers.map(({ trail }) => trail.join())).toEqual([
      'guard,handler',
      'guard,handler,filter',
      'guard,handler',
    ]);
    expect(new Set(answers.map(({ id }) => id)).size).toBe(3);
    await until(() => lives.destroyed.length === 3);
  });

  it('keeps its context to the end of a streamed reply', async () => {
    const { client, lives } = await start();
    expect(await firstValueFrom(client.send('stream', 1).pipe(toArray()))).toEqual(['1:0', '1:0', '1:0']);
    await until(() => lives.destroyed.length === 1);
  });

  it('is what REQUEST gives', async () => {
    const { send } = await start();
    expect(await send('request', { n: 1 })).toEqual(['request', { n: 1 }, 'TcpContext']);
  });

  it("gives scoped beans Nest's own REQUEST where Nest makes one, and one context to all of an event's handlers", async () => {
    const { Visit, lives } = visits();
    const heard: unknown[] = [];
    const listener = (scope: Scope) => {
      @Controller({ scope })
      class Listener {
        constructor(
          @Inject(Visit) private readonly visit: Seen,
          private readonly incoming: Incoming,
          @Inject(scope === Scope.REQUEST ? REQUEST : Incoming) private readonly nests: unknown,
        ) {}
        @EventPattern('placed') async placed(_data: unknown, ..._rest: unknown[]) {
          await turn();
          heard.push([this.visit.id, scope !== Scope.REQUEST || this.nests === this.incoming.request]);
        }
      }
      return Listener;
    };
    const { client } = await connect(kind, [Scope.DEFAULT, Scope.REQUEST, Scope.REQUEST].map(listener), [Visit]);
    for (const id of [1, 2]) {
      client.emit('placed', id);
      await until(() => lives.destroyed.length === id);
      expect(heard.splice(0)).toEqual(Array(3).fill([id, true]));
    }
  });
});

describe('a WebSocket message', () => {
  async function start() {
    const { Handlers, Visit, lives } = stages();
    @WebSocketGateway()
    class Gateway extends Handlers {
      @SubscribeMessage('request') request(@ConnectedSocket() client: unknown) {
        return this.incoming.request === client;
      }
    }
    const { port } = await serve('Express', { providers: [Gateway, Visit, Incoming] }, (app) =>
      app.useWebSocketAdapter(new WsAdapter(app.getHttpServer() as Server)),
    );
    const socket = new WebSocket(`ws://127.0.0.1:${port}`);
    closeAfterTest({ close: async () => socket.terminate() });
    await once(socket, 'open');
    const answers: any[] = [];
    socket.on('message', (text: Buffer) => answers.push(JSON.parse(String(text))));
    const send = async (count: number, ...events: string[]) => {
      for (const event of events) socket.send(JSON.stringify({ event, data: 1 }));
      await until(() => answers.length === count);
      return answers;
    };
    return { send, lives };
  }

  it('has a context of its own on its connection, from its guard to its filter', async () => {
    const { send, lives } = await start();
    const answers = await send(3, 'visit', 'fail', 'visit');
    expect(answers.sort((a, b) => a.id - b.id)).toEqual([
      { id: 1, trail: ['guard', 'handler'] },
      { id: 2, trail: ['guard', 'handler', 'filter'] },
      { id: 3, trail: ['guard', 'handler'] },
    ]);
    await until(() => lives.destroyed.length === 3);
  });

  it('keeps its context to the end of a streamed reply', async () => {
    const { send, lives } = await start();
    expect(await send(3, 'stream')).toEqual(['1:0', '1:0', '1:0']);
    await until(() => lives.destroyed.length === 1);
  });

  it('gives the client as REQUEST', async () => {
    expect(await (await start()).send(1, 'request')).toEqual([true]);
  });
});
