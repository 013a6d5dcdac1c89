import { afterAll, beforeAll, describe } from '@jest/globals';
import { Controller } from '@nestjs/common';
import { ClientProxyFactory, EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { EventEmitter, once } from 'node:events';
import { lastValueFrom } from 'rxjs';
import { startRedis } from '../../services/support/redis.js';
import { freePort, LOOPBACK as host } from '../../services/support/server-process.js';
import { closeAfterTest, compile, logger } from '../../support/boot.js';
import { startMosquitto, startNats, startRabbitMq, type Broker } from './brokers.js';
import { callingThrough } from './calling.js';
import { Desk, meetsTheContract, turnOf, withDesk, type Job } from './contract.js';

const outcomes = new EventEmitter();

@Controller()
class Handlers {
  constructor(private readonly desk: Desk) {}
  @MessagePattern('promise') promise(job: Job) {
    return this.desk.serve(job);
  }
  @MessagePattern('stream') stream(job: Job) {
    return this.desk.stream(job);
  }
  @EventPattern('event') async event(job: Job) {
    const served = this.desk.serve(job);
    outcomes.emit(job.name, served);
    await served;
  }
  @MessagePattern('wait') wait(job: Job) {
    return turnOf(job);
  }
}

let queues = 0;
const noBroker = async (): Promise<Broker> => ({ port: await freePort(), stop: async () => undefined });

describe.each([
  ['TCP', Transport.TCP, noBroker, (port) => ({ host, port })],
  ['Redis', Transport.REDIS, startRedis, (port) => ({ host, port })],
  ['NATS', Transport.NATS, startNats, (port) => ({ servers: [`nats://${host}:${port}`] })],
  ['MQTT', Transport.MQTT, startMosquitto, (port) => ({ url: `mqtt://${host}:${port}` })],
  ['RabbitMQ', Transport.RMQ, startRabbitMq, (port) => ({ urls: [`amqp://${host}:${port}`], queue: `q${++queues}` })],
] as [string, Transport, () => Promise<Broker>, (port: number) => object][])(
  'over %s',
  (_, transport, startBroker, optionsFor) => {
    let broker: Promise<Broker>;
    beforeAll(() => (broker = startBroker()), 240_000);
    afterAll(async () => (await broker).stop(), 240_000);

    async function start() {
      const options = { transport, options: optionsFor((await broker).port) } as any;
      const module = await compile(withDesk({ controllers: [Handlers] }));
      await closeAfterTest(module.createNestMicroservice({ ...options, logger })).listen();
      return () => closeAfterTest(ClientProxyFactory.create(options) as any);
    }

    for (const [pattern, whenLeft] of [
      ['promise', 'finishes'],
      ['stream', 'may be cancelled'],
    ] as const) {
      meetsTheContract(`a handler that returns a ${pattern}`, whenLeft, async () => {
        const connect = await start();
        const shared = connect();
        return {
          ask: (job) => lastValueFrom(shared.send(pattern, job)),
          async askAndLeave(job) {
            const own = connect();
            own.send(pattern, job).subscribe({ error: () => undefined });
            return () => own.close();
          },
        };
      });
    }

    meetsTheContract('a handler of events', 'finishes', async () => {
      const connect = await start();
      const shared = connect();
      return {
        async ask(job) {
          shared.emit('event', job);
          return (await once(outcomes, job.name))[0];
        },
        async askAndLeave(job) {
          const own = connect();
          own.emit('event', job);
          return () => own.close();
        },
      };
    });

    meetsTheContract('a client', 'finishes', async () => {
      const client = (await start())();
      return callingThrough((job) => client.send('wait', job));
    });
  },
);
