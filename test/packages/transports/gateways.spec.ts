import { EventEmitter, once } from 'node:events';
import { expect, it } from '@jest/globals';
import { Catch, Injectable, UseFilters, type ArgumentsHost, type INestApplication } from '@nestjs/common';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { ConnectedSocket, MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { ContextNotActiveError } from 'nestjs-cdi';
import { map } from 'rxjs';
import { io } from 'socket.io-client';
import WebSocket from 'ws';
import { serve, until } from '../../contexts/support.js';
import { closeAfterTest } from '../../support/boot.js';
import { CurrentUser, Desk, meetsTheContract, withDesk, type Job } from './contract.js';

@Catch()
class Refusals {
  catch(_: unknown, host: ArgumentsHost) {
    const [client, { name }] = host.getArgs();
    if (!('nsp' in client)) client.send(JSON.stringify({ event: name }));
    else client.emit(name);
  }
}

/** An answer is an event that is named after the user who asked. */
@WebSocketGateway()
@Injectable()
@UseFilters(Refusals)
class Gateway {
  readonly seenOnDisconnect: unknown[] = [];
  constructor(
    private readonly desk: Desk,
    private readonly user: CurrentUser,
  ) {}
  @SubscribeMessage('promise') async promise(@MessageBody() job: Job) {
    return { event: job.name, data: await this.desk.serve(job) };
  }
  @SubscribeMessage('stream') stream(@MessageBody() job: Job) {
    return this.desk.stream(job).pipe(map((data) => ({ event: job.name, data })));
  }
  @SubscribeMessage('kick') kick(@MessageBody() job: Job, @ConnectedSocket() client) {
    this.desk.signIn(job);
    client.disconnect();
  }
  handleDisconnect() {
    try {
      this.seenOnDisconnect.push(this.user.name);
    } catch (error) {
      this.seenOnDisconnect.push(error);
    }
  }
}

async function overWs(port: number) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  const answers = new EventEmitter();
  socket.on('message', (text) => {
    const { event, data } = JSON.parse(String(text));
    answers.emit(event, data);
  });
  await once(socket, 'open');
  const send = (event: string, data: Job) => socket.send(JSON.stringify({ event, data }));
  return closeAfterTest({ answers, send, close: async () => socket.terminate() });
}

const overSocketIo = (transport: string) => async (port: number) => {
  const socket = io(`http://127.0.0.1:${port}`, { transports: [transport], forceNew: true, reconnection: false });
  const answers = new EventEmitter();
  socket.onAny((event, data) => answers.emit(event, data));
  const send = (event: string, data: Job) => socket.emit(event, data);
  return closeAfterTest({ answers, send, close: async () => socket.disconnect() });
};

const start = (Adapter: new (app: INestApplication) => any) =>
  serve('Express', withDesk({ providers: [Gateway] }), (app) => app.useWebSocketAdapter(new Adapter(app)));

for (const [title, Adapter, connect] of [
  ['ws', WsAdapter, overWs],
  ['socket.io', IoAdapter, overSocketIo('websocket')],
  ['socket.io with polling', IoAdapter, overSocketIo('polling')],
] as const) {
  for (const [message, whenLeft] of [
    ['promise', 'finishes'],
    ['stream', 'may be cancelled'],
  ] as const) {
    meetsTheContract(`a gateway on ${title} that returns a ${message}`, whenLeft, async () => {
      const { port } = await start(Adapter);
      const shared = await connect(port);
      return {
        async ask(job) {
          shared.send(message, job);
          const [answer] = await once(shared.answers, job.name);
          return answer ?? Promise.reject(new Error('Refused'));
        },
        async askAndLeave(job) {
          const own = await connect(port);
          own.send(message, job);
          return own.close;
        },
      };
    });
  }
}

it('does not show handleDisconnect() the beans of whoever closed the connection', async () => {
  const { app, port } = await start(IoAdapter);
  (await overSocketIo('websocket')(port)).send('kick', { name: 'admin' });
  const { seenOnDisconnect } = app.get(Gateway);
  await until(() => seenOnDisconnect.length > 0);
  expect(seenOnDisconnect).toEqual([expect.any(ContextNotActiveError)]);
});
