import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { beforeEach, describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Catch, Controller, Injectable, UseFilters, UseGuards, type ArgumentsHost } from '@nestjs/common';
import { Args, GraphQLModule, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { ClientTCP, MessagePattern, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { PostConstruct, Preload, RequestScoped } from 'nestjs-cdi';
import { firstValueFrom, of } from 'rxjs';
import WebSocket from 'ws';
import { freePort } from '../services/support/server-process.js';
import { closeAfterTest, compile, logger } from '../support/boot.js';
import { call, serve } from './support.js';

const opened: string[] = [];
beforeEach(() => void (opened.length = 0));

@RequestScoped()
class Tenant {
  name = '';
}

@RequestScoped()
@Preload()
class Connection {
  database = '';
  constructor(private readonly tenant: Tenant) {}
  @PostConstruct() async open() {
    opened.push(this.tenant.name);
    this.database = await turn(`database of ${this.tenant.name}`);
    if (this.tenant.name === 'unknown') throw new Error('No such tenant');
  }
}

@Injectable()
class TenantGuard {
  constructor(private readonly tenant: Tenant) {}
  canActivate(context) {
    const type = context.getType();
    this.tenant.name = type === 'graphql' ? context.getArgs()[1].tenant : context.getArgs()[type === 'ws' ? 1 : 0];
    return this.tenant.name !== 'banned';
  }
}

@Catch()
class Answering {
  catch({ message }: Error, host: ArgumentsHost) {
    return host.getType() === 'rpc' ? of(message) : host.switchToWs().getClient().send(JSON.stringify(message));
  }
}

@UseGuards(TenantGuard)
@UseFilters(Answering)
class Handlers {
  constructor(private readonly connection: Connection) {}
  @MessagePattern('database') @SubscribeMessage('database') database() {
    return this.connection.database;
  }
}

const providers = [Tenant, Connection];

async function overTcp() {
  @Controller()
  class Messages extends Handlers {}
  const options = { host: '127.0.0.1', port: await freePort() };
  const module = await compile({ controllers: [Messages], providers });
  await closeAfterTest(module.createNestMicroservice({ transport: Transport.TCP, options, logger })).listen();
  const client = new ClientTCP(options);
  closeAfterTest({ close: async () => client.close() });
  return (tenant: string) => firstValueFrom(client.send('database', tenant));
}

async function overSocket() {
  @WebSocketGateway()
  class Gateway extends Handlers {}
  const { port } = await serve('Express', { providers: [Gateway, ...providers] }, (app) =>
    app.useWebSocketAdapter(new WsAdapter(app)),
  );
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  closeAfterTest({ close: async () => socket.terminate() });
  await once(socket, 'open');
  return async (data: string) => {
    socket.send(JSON.stringify({ event: 'database', data }));
    return JSON.parse(String((await once(socket, 'message'))[0]));
  };
}

it.each([
  ['a microservice', overTcp],
  ['a gateway', overSocket],
])('@Preload() in %s builds after the guards, and fails through the filters', async (_, connect) => {
  const send = await connect();
  const answers: unknown[] = [];
  for (const tenant of ['acme', 'zeta', 'banned', 'unknown']) answers.push(await send(tenant));
  expect(answers).toEqual(['database of acme', 'database of zeta', 'Forbidden resource', 'No such tenant']);
  expect(opened).toEqual(['acme', 'zeta', 'unknown']);
});

describe('@Preload() in GraphQL', () => {
  const typeDefs = 'type Shop { id: Int, database: String } type Query { shop(tenant: String): Shop }';
  @Resolver()
  class Shops {
    @Query() @UseGuards(TenantGuard) shop(@Args('tenant') _tenant: string) {
      return { id: 1 };
    }
  }
  @Resolver('Shop')
  class WithParameter {
    constructor(private readonly connection: Connection) {}
    @ResolveField() database(@Parent() _shop: object) {
      return this.connection.database;
    }
  }
  @Resolver('Shop')
  class WithNoParameter {
    constructor(private readonly connection: Connection) {}
    @ResolveField() database() {
      return this.connection.database;
    }
  }
  async function start(fields: typeof WithParameter | typeof WithNoParameter) {
    const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs })];
    const { port } = await serve('Express', { imports, providers: [Shops, fields, ...providers] });
    return async (tenant: string, field = 'database') => {
      const body = JSON.stringify({ query: `{ shop(tenant: "${tenant}") { ${field} } }` });
      const { json } = await call(port, '/graphql', { headers: { 'content-type': 'application/json' }, body });
      return json.errors?.[0].message ?? json.data.shop[field];
    };
  }

  it.each([WithParameter, WithNoParameter])('serves a field resolver: %p', async (fields) => {
    const ask = await start(fields);
    const answers = await Promise.all(['acme', 'zeta', 'banned', 'unknown'].map((tenant) => ask(tenant)));
    expect(answers).toEqual(['database of acme', 'database of zeta', 'Forbidden resource', 'No such tenant']);
    expect(opened.sort()).toEqual(['acme', 'unknown', 'zeta']);
  });

  it('builds nothing for an operation that does not ask for that field', async () => {
    expect([await (await start(WithParameter))('acme', 'id'), opened]).toEqual([1, []]);
  });
});
