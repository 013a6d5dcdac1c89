import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, ParseIntPipe, Scope, type INestMicroservice } from '@nestjs/common';
// Nest 11 loses its gateways to a circular import if the transport packages are loaded before the core.
import '@nestjs/core';
import { ClientProxyFactory, EventPattern, MessagePattern, Payload, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { MessageBody, SubscribeMessage, WebSocketGateway, WebSocketServer } from '@nestjs/websockets';
import { ContextNotActiveError, RequestScoped } from 'nestjs-cdi';
import { firstValueFrom, of, toArray } from 'rxjs';
import WebSocket from 'ws';
import { until } from '../contexts/support.js';
import { closeAfterTest, compile, logged } from '../support/boot.js';
import { handlerKinds, serve, signal, singletonKinds, trace, traced, Traced } from './support.js';

const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } } as const;

function clientOf(microservice: INestMicroservice) {
  const { port } = microservice.unwrap<Server>().address() as AddressInfo;
  const client = ClientProxyFactory.create({ ...TCP, options: { ...TCP.options, port } });
  closeAfterTest({ close: async () => client.close() });
  return client;
}

async function connect(setup) {
  const microservice = closeAfterTest((await compile(setup)).createNestMicroservice(TCP));
  await microservice.listen();
  return clientOf(microservice);
}

describe('a TCP microservice', () => {
  it.each(handlerKinds)('answers through a bean that is $kind', async ({ OfKind, providing }) => {
    @OfKind()
    class Doubler {
      double(value: number) {
        return value + value;
      }
    }
    @Controller()
    class Sums {
      constructor(private readonly doubler: Doubler) {}
      @MessagePattern('double') double(@Payload(ParseIntPipe) value: number) {
        return this.doubler.double(value);
      }
    }
    const client = await connect(providing(Doubler, 'double', { controllers: [Sums] }));
    expect([await firstValueFrom(client.send('double', '4')), trace]).toEqual([8, ['Doubler.double']]);
  });

  it.each(['DEFAULT', 'REQUEST'])('intercepts the handlers of a controller of Scope.%s', async (scope) => {
    const [heard, hear] = signal<string>();
    @Controller({ scope: Scope[scope] })
    @Traced()
    class Feed {
      @MessagePattern('all') all() {
        return of(1, 2, 3);
      }
      @EventPattern('note') note(@Payload() text: string) {
        hear(text);
      }
    }
    const client = await connect(traced({ controllers: [Feed] }));
    expect(await firstValueFrom(client.send('all', {}).pipe(toArray()))).toEqual([1, 2, 3]);
    client.emit('note', 'hello');
    expect([await heard, trace]).toEqual(['hello', ['Feed.all', 'Feed.note']]);
  });

  it('shares singletons with the HTTP side of a hybrid application, but no request-scoped bean', async () => {
    @RequestScoped()
    class Visit {
      steps = 0;
    }
    @Controller()
    @Traced()
    class Both {
      private visits = 0;
      constructor(private readonly visit: Visit) {}
      @Get() http() {
        return [++this.visits, ++this.visit.steps];
      }
      @MessagePattern('tcp') tcp() {
        return this.http();
      }
    }
    const { app, get } = await serve(traced({ controllers: [Both], providers: [Visit] }), (hybrid) => {
      hybrid.connectMicroservice(TCP);
      return hybrid.startAllMicroservices();
    });
    expect(await get('/')).toBe('[1,1]');
    expect(await firstValueFrom(clientOf(app.getMicroservices()[0]).send('tcp', {}))).toEqual([2, 1]);
    expect(trace).toEqual(['Both.http', 'Both.tcp']);
  });
});

describe('a WebSocket gateway', () => {
  async function open(setup) {
    const { url } = await serve(setup, (app) => app.useWebSocketAdapter(new WsAdapter(app)));
    const socket = new WebSocket(url.replace('http', 'ws'));
    closeAfterTest({ close: async () => socket.terminate() });
    await once(socket, 'open');
    return async (event: string, data: unknown) => {
      socket.send(JSON.stringify({ event, data }));
      const [answer] = await once(socket, 'message');
      return JSON.parse(String(answer));
    };
  }

  it.each(singletonKinds)('that is $kind answers messages', async ({ OfKind, providing }) => {
    @WebSocketGateway()
    @OfKind()
    class Echo {
      @SubscribeMessage('double') double(@MessageBody(ParseIntPipe) value: number) {
        return value + value;
      }
    }
    const ask = await open(providing(Echo, 'double', {}));
    expect([await ask('double', '4'), trace]).toEqual([8, ['Echo.double']]);
  });

  it('XML-03 is intercepted with no @Injectable()', async () => {
    @WebSocketGateway()
    class Bare {
      @SubscribeMessage('ping') @Traced() ping() {
        return 'pong';
      }
    }
    const ask = await open(traced({ providers: [Bare], strict: true }));
    expect([await ask('ping', null), trace]).toEqual(['pong', ['Bare.ping']]);
  });

  it.each(singletonKinds)('that is $kind gets its server and its connection hooks', async ({ OfKind, providing }) => {
    @WebSocketGateway()
    @OfKind()
    class Lobby {
      @WebSocketServer() server;
      #connections = 0;
      handleConnection() {
        this.#connections++;
      }
      @SubscribeMessage('count') count() {
        return [this.#connections, this.server.clients.size];
      }
    }
    const ask = await open(providing(Lobby, 'count', {}));
    expect([await ask('count', null), trace.at(-1)]).toEqual([[1, 1], 'Lobby.count']);
  });

  @WebSocketGateway()
  @Injectable({ scope: Scope.REQUEST })
  class PerConnection {
    @SubscribeMessage('ping') @Traced() ping() {
      return 'pong';
    }
  }

  if (process.env.NEST === '11') {
    it('of Scope.REQUEST, which Nest 11 never builds, does not answer past its interceptors', async () => {
      const ask = await open(traced({ providers: [PerConnection] }));
      void ask('ping', null);
      await until(() => logged.error.length > 0);
      expect(logged.error[0]).toContain('without building a PerConnection');
    });
  } else {
    it('of Scope.REQUEST answers through its interceptors', async () => {
      const ask = await open(traced({ providers: [PerConnection] }));
      expect([await ask('ping', null), trace]).toEqual(['pong', ['PerConnection.ping']]);
    });

    it('cannot be @RequestScoped() itself, as Nest lists its fields at start-up', async () => {
      @WebSocketGateway()
      @RequestScoped()
      class Fleeting {}
      await expect(open({ providers: [Fleeting] })).rejects.toThrow(ContextNotActiveError);
    });
  }

  it('gives each message its own request-scoped bean', async () => {
    @RequestScoped()
    class Visit {
      steps = 0;
    }
    @WebSocketGateway()
    @Injectable()
    class Steps {
      constructor(private readonly visit: Visit) {}
      @SubscribeMessage('step') step() {
        return [++this.visit.steps, ++this.visit.steps];
      }
    }
    const ask = await open({ providers: [Visit, Steps] });
    expect(await ask('step', null)).toEqual([1, 2]);
    expect(await ask('step', null)).toEqual([1, 2]);
  });
});
