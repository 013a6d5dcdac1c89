import { Agent, type IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import {
  Body,
  ConflictException,
  Controller,
  Get,
  Inject,
  Injectable,
  Post,
  Query,
  Sse,
  StreamableFile,
} from '@nestjs/common';
import { Args, GraphQLModule, Query as GraphQLQuery, Resolver } from '@nestjs/graphql';
import { ClientsModule, MessagePattern, Transport, type ClientProxy } from '@nestjs/microservices';
import {
  ActivateRequestContext,
  PreDestroy,
  RequestScoped,
  Transactional,
  TransactionDriver,
  TransactionInterceptor,
  Transactions,
} from 'nestjs-cdi';
import { defer, map, mergeMap } from 'rxjs';
import { call, PLATFORMS, serve } from '../../contexts/support.js';
import { freePort, LOOPBACK } from '../../services/support/server-process.js';
import { until } from '../../services/support/until.js';
import { logged } from '../../support/boot.js';

const KINDS = ['json', 'failure', 'sse', 'file', 'remote', 'graphql', 'json'];
const ABORT_PLACES = ['middleware', 'handler'];
const faults: string[] = [];
const counts = { built: 0, destroyed: 0, collected: 0, aborted: 0, answered: 0 };
const collector = new FinalizationRegistry(() => counts.collected++);
/** By the name of a request that is to be aborted, and the place where that happens. */
const aborts = new Map<string, AbortController>();

@RequestScoped()
class Owner {
  name: string | undefined;
  isDestroyed = false;
  constructor() {
    counts.built++;
    collector.register(this, undefined);
  }
  @PreDestroy() async close() {
    if (this.isDestroyed) faults.push(`${this.name} was destroyed twice`);
    this.isDestroyed = true;
    await turn();
    counts.destroyed++;
  }
}

@Injectable()
class Database extends TransactionDriver<{ name?: string }> {
  run<R>(work: (transaction: object) => Promise<R>) {
    return work({});
  }
}

@Injectable()
class Work {
  constructor(
    private readonly owner: Owner,
    private readonly transactions: Transactions<{ name?: string }>,
  ) {}
  @Transactional() async run(name: string) {
    this.check(name);
    aborts.get(`${name} handler`)?.abort();
    await sleep(Number(name) % 3);
    this.check(name);
    return this.owner.name;
  }
  /** Cancelling a stream does not stop a promise inside it, which then has nothing else to retain its context. */
  @ActivateRequestContext() async runInStream(name: string) {
    return this.run(name);
  }
  private check(name: string) {
    try {
      const seen = [this.owner.name, (this.transactions.current!.name ??= name)];
      if (seen.some((other) => other !== name) || this.owner.isDestroyed) faults.push(`${name} saw ${seen.join()}`);
    } catch (error) {
      faults.push(`${name}: ${error}`);
    }
  }
}

@Controller()
class Routes {
  constructor(
    private readonly work: Work,
    private readonly owner: Owner,
    @Inject('REMOTE') private readonly remote: ClientProxy,
  ) {}
  @Post('json') json(@Body('name') name: string) {
    return this.work.run(name);
  }
  @Get('failure') async failure(@Query('name') name: string) {
    throw new ConflictException(await this.work.run(name));
  }
  @Sse('sse') sse(@Query('name') name: string) {
    return defer(() => this.work.runInStream(name)).pipe(map((data) => ({ data })));
  }
  @Get('file') async file(@Query('name') name: string) {
    return new StreamableFile(Readable.from([await this.work.run(name)]));
  }
  @Get('remote') ask(@Query('name') name: string) {
    return this.remote.send('work', name).pipe(mergeMap(() => this.work.runInStream(name)));
  }
  @MessagePattern('work') answer(name: string) {
    this.owner.name = name;
    return this.work.run(name);
  }
}

@Resolver()
class Queries {
  constructor(private readonly work: Work) {}
  @GraphQLQuery() owner(@Args('name') name: string) {
    return this.work.run(name);
  }
}

async function start(platform: (typeof PLATFORMS)[number]) {
  const tcp = { transport: Transport.TCP, options: { host: LOOPBACK, port: await freePort() } } as const;
  const setup = {
    imports: [
      ClientsModule.register([{ name: 'REMOTE', ...tcp }]),
      GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs: 'type Query { owner(name: String): String }' }),
    ],
    controllers: [Routes],
    providers: [Owner, Work, Queries, Database, TransactionInterceptor],
    descriptor: { interceptors: [TransactionInterceptor] },
  };
  const { port } = await serve(platform, setup, async (app) => {
    const owner = app.get(Owner);
    app.use(({ headers }: IncomingMessage, _response: unknown, next: () => void) => {
      owner.name = headers.user as string;
      aborts.get(`${headers.user} middleware`)?.abort();
      setImmediate(next);
    });
    await app.connectMicroservice(tcp).listen();
  });
  return port;
}

const agent = new Agent({ keepAlive: true });

async function send(port: number, number: number) {
  const [name, kind] = [String(number), KINDS[number % KINDS.length]];
  const abortKey = `${name} ${ABORT_PLACES[Math.floor(number / 10) % 2]}`;
  const signal = number % 5 === 0 ? aborts.set(abortKey, new AbortController()).get(abortKey)!.signal : undefined;
  const query = 'query ($name: String) { owner(name: $name) }';
  const body = kind === 'json' ? { name } : kind === 'graphql' ? { query, variables: { name } } : undefined;
  const headers = { user: name, ...(body && { 'content-type': 'application/json' }) };
  try {
    const { text } = await call(port, `/${kind}?name=${name}`, { agent, signal, headers, body: JSON.stringify(body) });
    if (!new RegExp(`(^|"|data: )${name}\\b`).test(text)) faults.push(`${name} was answered with ${text}`);
    counts.answered++;
  } catch (error) {
    if (!signal?.aborted) throw error;
    counts.aborted++;
  }
  aborts.delete(abortKey);
}

it('10,000 mixed requests, a fifth of them aborted, cross nowhere and leave nothing behind', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc') as () => void;
  const ports = [await start('Express'), await start('Fastify')];
  let sent = 0;
  const heapAfter = async (total: number) => {
    const client = async () => {
      while (sent < total) await send(ports[sent % 2], sent++);
    };
    await Promise.all(Array.from({ length: 40 }, client));
    await until(() => counts.destroyed === counts.built, 20_000);
    agent.destroy();
    // Nothing may still refer to a single bean.
    await until(() => (collectGarbage(), counts.collected === counts.built), 20_000);
    collectGarbage();
    return process.memoryUsage().heapUsed;
  };

  const warm = await heapAfter(3_000);
  const growth = (await heapAfter(10_000)) - warm;
  expect(faults).toEqual([]);
  expect(logged.error.filter((line) => /Scoped|ransaction/.test(line))).toEqual([]);
  expect(counts).toMatchObject({ answered: 8_000, aborted: 2_000 });
  expect(counts.built).toBeGreaterThan(10_000);
  // The heap of a test's process moves by 2 MB either way. This catches 750 bytes kept for each request.
  expect(growth).toBeLessThan(5 * 2 ** 20);
}, 600_000);
