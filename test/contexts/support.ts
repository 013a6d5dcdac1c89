import { request, type Agent, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fastifyCookie from '@fastify/cookie';
import fastifySession from '@fastify/session';
import type { INestApplication } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import expressSession from 'express-session';
import { PreDestroy, RequestScoped } from 'nestjs-cdi';
import { closeAfterTest, compile, logger, type Setup } from '../support/boot.js';

export const PLATFORMS = ['Express', 'Fastify'] as const;
export type Platform = (typeof PLATFORMS)[number];

export function adapterFor(platform: Platform) {
  return platform === 'Express' ? new ExpressAdapter() : new FastifyAdapter();
}

/** Starts a real server on a free loopback port. It is closed after the test. */
export async function serve(platform: Platform, setup: Setup, prepare?: (app: INestApplication) => unknown) {
  const app = (await compile(setup)).createNestApplication(adapterFor(platform), { logger });
  closeAfterTest(app);
  closeAfterTest({ close: async () => app.getHttpServer().closeAllConnections() });
  await prepare?.(app);
  await app.listen(0, '127.0.0.1');
  return { app, port: (app.getHttpServer().address() as AddressInfo).port };
}

export interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  agent?: Agent;
  signal?: AbortSignal;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  json: any;
}

export function call(port: number, path: string, { body, ...options }: Call = {}): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const method = body === undefined ? 'GET' : 'POST';
    const sent = request({ host: '127.0.0.1', port, path, method, agent: false, ...options }, (response) => {
      let text = '';
      response.on('data', (chunk) => (text += chunk));
      response.on('error', reject);
      response.on('end', () => {
        const { statusCode = 0, headers } = response;
        const isJson = headers['content-type']?.includes('json') === true;
        resolve({ status: statusCode, headers, text, json: isJson ? JSON.parse(text) : undefined });
      });
    });
    sent.on('error', reject).end(body);
  });
}

/** A client that keeps its cookie. */
export function browser(defaultPort: number) {
  let cookie = '';
  return async (path: string, { port = defaultPort, headers = {} } = {}) => {
    const answer = await call(port, path, { headers: { cookie, ...headers } });
    cookie = answer.headers['set-cookie']?.at(-1)?.split(';')[0] ?? cookie;
    return answer;
  };
}

/** Keeps sessions as JSON text, as a store in another process would. */
export class TextStore extends expressSession.Store {
  readonly texts = new Map<string, string>();
  writes = 0;

  get only() {
    return JSON.parse([...this.texts.values()][0]!);
  }
  set only(session) {
    this.texts.set([...this.texts.keys()][0]!, JSON.stringify(session));
  }
  get(id: string, done: (error: unknown, session?: any) => void) {
    setImmediate(() => done(null, JSON.parse(this.texts.get(id) ?? 'null')));
  }
  set(id: string, session: unknown, done?: () => void) {
    this.writes++;
    this.texts.set(id, JSON.stringify(session));
    setImmediate(() => done?.());
  }
  destroy(id: string, done?: () => void) {
    this.texts.delete(id);
    setImmediate(() => done?.());
  }
}

export function sessionsOn(platform: Platform, store?: TextStore) {
  const options = { secret: 'a secret for tests that is long enough', saveUninitialized: false, store };
  return async (app: INestApplication) => {
    if (platform === 'Express') return void app.use(expressSession({ ...options, resave: false }));
    const fastify = app as NestFastifyApplication;
    await fastify.register(fastifyCookie as never);
    await fastify.register(fastifySession as never, { ...options, rolling: false, cookie: { secure: false } });
  };
}

/** Fails after a while that only a broken build reaches. */
export async function until(condition: () => boolean): Promise<void> {
  for (let tries = 0; !condition(); tries++) {
    if (tries === 2000) throw new Error(`Gave up waiting for ${condition.toString()}`);
    await sleep(5);
  }
}

export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** A request-scoped class whose instances are numbered from 1, and the record of their lives. */
export function visits() {
  const lives = { built: 0, destroyed: [] as number[] };
  @RequestScoped()
  class Visit {
    readonly id = ++lives.built;
    readonly trail: string[] = [];
    pass(place: string) {
      this.trail.push(place);
      return this.id;
    }
    @PreDestroy() close() {
      lives.destroyed.push(this.id);
    }
  }
  return { Visit, lives };
}

export type Visit = InstanceType<ReturnType<typeof visits>['Visit']>;
