import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Inject, Injectable, UseGuards } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Context, GraphQLModule, Query, ResolveField, Resolver, Subscription } from '@nestjs/graphql';
import { createClient } from 'graphql-ws';
import { RequestScoped } from 'nestjs-cdi';
import WebSocket from 'ws';
import { closeAfterTest } from '../support/boot.js';
import { call, serve, until, visits, type Visit as Seen } from './support.js';

const typeDefs = `
  type Order { visit: String }
  type Query { orders: [Order], hasRequest: Boolean }
  type Subscription { placed: [Order] }
`;

async function start() {
  const { Visit, lives } = visits();
  @RequestScoped()
  class Incoming {
    constructor(@Inject(REQUEST) readonly request: unknown) {}
  }
  @Injectable()
  class Guard {
    constructor(@Inject(Visit) private readonly visit: Seen) {}
    canActivate() {
      return this.visit.pass('guard') > 0;
    }
  }
  @Resolver('Order')
  class Orders {
    constructor(
      @Inject(Visit) private readonly current: Seen,
      private readonly incoming: Incoming,
    ) {}
    @Query() @UseGuards(Guard) async orders() {
      await sleep(2);
      this.current.pass('query');
      return [{}, sleep(10, {})];
    }
    @Query() hasRequest(@Context() context: unknown) {
      return this.incoming.request === context;
    }
    @Subscription('placed') @UseGuards(Guard) async *placed() {
      for (let event = 0; event < 2; event++) yield { placed: [{}, {}] };
    }
    @ResolveField() async visit() {
      await sleep(1);
      return `${this.current.id} ${this.current.trail.join()}`;
    }
  }
  const graphql = GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, subscriptions: { 'graphql-ws': true } });
  const { port } = await serve('Express', { imports: [graphql], providers: [Orders, Visit, Incoming] }, (app) =>
    app.use((_request: unknown, _response: unknown, next: () => void) => (app.get(Visit).pass('middleware'), next())),
  );
  const post = async (query: string) => {
    const headers = { 'content-type': 'application/json' };
    return (await call(port, '/graphql', { headers, body: JSON.stringify({ query }) })).json;
  };
  const client = createClient({ url: `ws://127.0.0.1:${port}/graphql`, webSocketImpl: WebSocket, retryAttempts: 0 });
  closeAfterTest({ close: async () => client.dispose() });
  const overSocket = async (query: string) => {
    const results: unknown[] = [];
    for await (const result of client.iterate({ query })) results.push(result);
    return results;
  };
  return { post, overSocket, lives };
}

const twice = (visit: string) => [{ visit }, { visit }];

describe('a GraphQL operation', () => {
  it('over HTTP has one bean for its middleware, guard, resolver and field resolvers', async () => {
    const { post, lives } = await start();
    for (const id of [1, 2])
      expect(await post('{ orders { visit } }')).toEqual({ data: { orders: twice(`${id} middleware,guard,query`) } });
    await until(() => lives.destroyed.length === 2);
  });

  it('over a WebSocket has one bean too, which no other operation on the connection shares', async () => {
    const { overSocket, lives } = await start();
    const results = await Promise.all([1, 2].map(() => overSocket('{ orders { visit } }')));
    expect(results).toEqual([1, 2].map((id) => [{ data: { orders: twice(`${id} guard,query`) } }]));
    await until(() => lives.destroyed.length === 2);
    expect(lives.built).toBe(2);
  });

  it('has a context for subscribing, and one for each event', async () => {
    const { overSocket, lives } = await start();
    const results = await overSocket('subscription { placed { visit } }');
    expect(results).toEqual([2, 3].map((id) => ({ data: { placed: twice(`${id} `) } })));
    await until(() => lives.destroyed.length === 3);
  });

  it('gives the GraphQL context as REQUEST, as Nest does', async () => {
    const { post, overSocket } = await start();
    const answer = { data: { hasRequest: true } };
    expect([await post('{ hasRequest }'), await overSocket('{ hasRequest }')]).toEqual([answer, [answer]]);
  });
});
