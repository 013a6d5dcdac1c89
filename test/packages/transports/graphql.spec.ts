import { ApolloDriver } from '@nestjs/apollo';
import { Args, GraphQLModule, Query, ResolveField, Resolver, Subscription } from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import { createClient } from 'graphql-ws';
import { firstValueFrom } from 'rxjs';
import WebSocket from 'ws';
import { call, serve } from '../../contexts/support.js';
import { closeAfterTest } from '../../support/boot.js';
import { CurrentUser, Desk, meetsTheContract, turnOf, withDesk, type Job } from './contract.js';

const typeDefs = `
  type Answer { name: String }
  type Query { job(name: String): Answer }
  type Subscription { event(name: String): Answer, filtered(name: String): Answer }
`;

@Resolver('Answer')
class Jobs {
  constructor(
    private readonly desk: Desk,
    readonly user: CurrentUser,
  ) {}

  @Query() job(@Args() job: Job) {
    return this.desk.serve(job).then(() => ({}));
  }

  /** Subscribing and each event have contexts of their own, so the job is done by the event's resolver. */
  @Subscription('event', {
    resolve(this: Jobs, job: Job) {
      return this.job(job);
    },
  })
  async *event(@Args() job: Job) {
    this.desk.signIn({ name: 'nobody' });
    yield job;
  }

  /** The iterator and the filter continue the context of subscribing. */
  @Subscription('filtered', {
    filter(this: Jobs, { filtered }) {
      return filtered.name === this.user.name;
    },
  })
  filtered(@Args() job: Job) {
    this.desk.signIn(job);
    return this.answers(job);
  }

  private async *answers(job: Job) {
    yield { filtered: { name: 'somebody else' } };
    await firstValueFrom(turnOf(job));
    yield { filtered: await this.desk.finish(job) };
  }

  @ResolveField() name(parent: Partial<Job>) {
    return parent.name ?? this.user.name;
  }
}

const DRIVERS = [
  ['Apollo on Express', 'Express', { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } }],
  ['Apollo on Fastify', 'Fastify', { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } }],
  ['Mercurius', 'Fastify', { driver: MercuriusDriver, subscription: { fullWsTransport: true } }],
  ['Mercurius with jit', 'Fastify', { driver: MercuriusDriver, subscription: { fullWsTransport: true }, jit: 1 }],
] as const;

function operation(kind: string, field: string, variables: Job) {
  return { query: `${kind} ($name: String) { ${field}(name: $name) { name } }`, variables: { ...variables } };
}

function answerIn({ data, errors }: any, field: string): Job {
  if (errors) throw new Error(errors[0].message);
  return data[field];
}

for (const [title, platform, options] of DRIVERS) {
  const start = () =>
    serve(platform, withDesk({ imports: [GraphQLModule.forRoot<any>({ typeDefs, ...options })], providers: [Jobs] }));

  meetsTheContract(`a query to ${title} over HTTP`, 'finishes', async () => {
    const { port } = await start();
    const headers = { 'content-type': 'application/json' };
    const post = (job: Job, signal?: AbortSignal) =>
      call(port, '/graphql', { headers, signal, body: JSON.stringify(operation('query', 'job', job)) });
    return {
      ask: async (job) => answerIn((await post(job)).json, 'job'),
      async askAndLeave(job) {
        const client = new AbortController();
        const failed = post(job, client.signal).catch(() => undefined);
        return () => (client.abort(), failed);
      },
    };
  });

  for (const [kind, field, whenLeft] of [
    ['query', 'job', 'finishes'],
    ['subscription', 'event', 'finishes'],
    ['subscription', 'filtered', 'finishes'],
  ] as const) {
    meetsTheContract(`the ${kind} "${field}" to ${title} over a socket`, whenLeft, async () => {
      const { port } = await start();
      const connect = () => {
        const url = `ws://127.0.0.1:${port}/graphql`;
        const client = createClient({ url, webSocketImpl: WebSocket, retryAttempts: 0, lazyCloseTimeout: 60_000 });
        closeAfterTest({ close: async () => client.terminate() });
        const ask = async (job: Job) => {
          const results: unknown[] = [];
          for await (const result of client.iterate(operation(kind, field, job))) results.push(result);
          return answerIn(results[0], field);
        };
        return { client, ask };
      };
      return {
        ask: connect().ask,
        async askAndLeave(job) {
          const { client, ask } = connect();
          const failed = ask(job).catch(() => undefined);
          return () => (client.terminate(), failed);
        },
      };
    });
  }
}
