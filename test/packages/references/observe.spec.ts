import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Headers, Inject, Injectable, Module, Param, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { createObserveModule } from '@nestjs/observe';
import * as kysely from 'kysely';
import { CdiModule, RequestScoped, Transactional, TransactionInterceptor } from 'nestjs-cdi';
import * as typeorm from 'typeorm';
import { Log, Logged, trace } from '../../interception/tracing.js';
import { closeAfterTest } from '../../support/boot.js';
import * as clients from '../databases/clients.js';
import { postgresServer } from '../databases/servers.js';
import { idsIn } from '../databases/shop.js';

// The agent reports to this collector, and so never to its makers'.
const collector = createServer(async (request, response) => {
  collector.emit('batch', gunzipSync(await buffer(request)).toString());
  response.end('{}');
}).listen(0, '127.0.0.1');
await once(collector, 'listening');
const endpoint = `http://127.0.0.1:${(collector.address() as AddressInfo).port}`;

const server = await postgresServer();
beforeEach(() => server.query('DELETE FROM items'));
afterAll(async () => {
  collector.close().closeAllConnections();
  await server.stop();
});

/** As `nest new` sets it up. */
async function serve(interceptors, { imports = [], ...module }: ModuleMetadata) {
  const { ObserveModule, ObserveInstrument } = createObserveModule();
  const observing = ObserveModule.forRoot({
    appKey: 'key',
    appSecret: 'secret',
    serviceId: 'shop',
    endpoint,
    flushInterval: 1000,
  });
  @Module({
    imports: [observing, CdiModule.forRoot({ descriptor: { interceptors }, strict: true }), ...imports],
    ...module,
  })
  class App {}
  const app = closeAfterTest(
    await NestFactory.create(App, { instrument: ObserveInstrument, logger: false, abortOnError: false }),
  );
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  return (path: string, user = '') => fetch(url + path, { headers: { user } });
}

describe('@nestjs/observe', () => {
  it('traces a request through intercepted and scoped beans, whose #private members work and whose users stay apart', async () => {
    @RequestScoped()
    class CurrentUser {
      #name = '';
      logIn(name: string) {
        this.#name = name;
      }
      name() {
        return this.#name;
      }
    }
    @Injectable()
    class Greeter {
      #greeting = 'Hello';
      constructor(private readonly user: CurrentUser) {}
      @Logged() async greet() {
        await new Promise(setImmediate);
        return `${this.#greeting}, ${this.user.name()}`;
      }
    }
    @Controller()
    class Pages {
      constructor(
        private readonly user: CurrentUser,
        private readonly greeter: Greeter,
      ) {}
      @Get() home(@Headers('user') name: string) {
        this.user.logIn(name);
        return this.greeter.greet();
      }
    }
    const get = await serve([Log], { providers: [Log, CurrentUser, Greeter], controllers: [Pages] });
    const reported = once(collector, 'batch');
    const users = Array.from({ length: 20 }, (_, index) => `user ${index}`);

    const pages = await Promise.all(users.map(async (user) => (await get('/', user)).text()));

    expect(pages).toEqual(users.map((user) => `Hello, ${user}`));
    expect(trace).toEqual(users.map(() => 'Log:greet'));
    const [batch] = await reported;
    expect(JSON.parse(batch).snapshots[0].t).toMatchObject([{ c: 'Pages', m: 'home', ch: [{ c: 'Log' }] }]);
  });

  const itself = (injected) => injected;
  it.each<[string, clients.Open, (injected) => unknown]>([
    ['TypeORM', clients.typeOrm(typeorm), ({ manager }) => manager],
    ['Prisma', clients.prisma, itself],
    ['Drizzle', clients.drizzle, itself],
    ['Kysely', clients.kysely(kysely), itself],
    ['Knex', clients.knexClient, itself],
    ['MikroORM', clients.mikroOrm, ({ em }) => em],
    ['node-postgres', clients.nodePostgres, itself],
  ])('lets the injected client of %s join the transaction', async (_, open, handleOf) => {
    const client = closeAfterTest(await open(server));
    @Controller()
    class Items {
      constructor(@Inject(client.token) private readonly db: unknown) {}
      @Get(':id') @Transactional() async add(@Param('id') id: string) {
        await client.insert(Number(id), handleOf(this.db));
        if (id === '2') throw new Error('declined');
      }
    }
    const get = await serve([TransactionInterceptor], {
      imports: [client.module],
      providers: [{ provide: client.token, useFactory: () => client.value }],
      controllers: [Items],
    });

    expect([(await get('/1')).status, (await get('/2')).status, await idsIn(server)]).toEqual([200, 500, [1]]);
  });
});
