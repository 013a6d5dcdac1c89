import { Agent, type IncomingMessage, type ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import {
  Body,
  ConflictException,
  Controller,
  Get,
  Inject,
  Post,
  Sse,
  StreamableFile,
  UseGuards,
  UseInterceptors,
  type CallHandler,
} from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { ContextNotActiveError, PreDestroy, RequestScoped } from 'nestjs-cdi';
import { interval, map, of, timeout } from 'rxjs';
import { call, gate, PLATFORMS, serve, until, visits, type Platform, type Visit as Seen } from './support.js';

/** A server on which the route `/<place>` stops at that place until `resume` opens. */
async function pausable(platform: Platform) {
  const { Visit, lives } = visits();
  const [paused, resume, closed] = [gate(), gate(), gate()];
  const pause = () => (paused.open(), resume.opened);
  const seen: unknown[] = [];
  const impatient = {
    intercept: (_: unknown, next: CallHandler) => next.handle().pipe(timeout({ first: 1, with: () => of('late') })),
  };
  @Controller()
  class Slow {
    constructor(@Inject(Visit) private readonly visit: Seen) {}
    @Get('middleware') look() {
      seen.push({ id: this.visit.id, destroyed: lives.destroyed.length });
    }
    @Get('guard') @UseGuards({ canActivate: () => pause().then(() => true) }) guarded() {
      this.look();
    }
    @Get('handler') handler() {
      return pause().then(() => this.look());
    }
    @Get('failure') async failure() {
      await this.handler();
      throw new ConflictException();
    }
    @Sse('sse') async sse() {
      await this.handler();
      return interval(1).pipe(map((data) => ({ data })));
    }
    @Get('timeout') @UseInterceptors(impatient) timeout() {
      return this.handler();
    }
    @Get('forgotten') forgotten() {
      this.handler().catch((error) => seen.push(error));
    }
    @Get('resume') async resume() {
      resume.open();
      await until(() => seen.length > 0);
    }
  }
  const { app, port } = await serve(platform, { providers: [Visit], controllers: [Slow] }, (app) =>
    app.use((request: IncomingMessage, response: ServerResponse, next: () => void) => {
      app.get(Visit).pass('first');
      response.on('close', closed.open);
      if (request.url === '/middleware') void pause().then(() => next());
      else if (request.url === '/refusal') void pause().then(() => response.end());
      else next();
    }),
  );
  return { app, port, lives, seen, paused, resume, closed };
}

describe.each(PLATFORMS)('on %s', (platform) => {
  it.each(['middleware', 'guard', 'handler', 'failure', 'sse', 'refusal'])(
    'a client that leaves during the %s destroys nothing until the work is done',
    async (place) => {
      const { port, lives, seen, paused, resume, closed } = await pausable(platform);
      const client = new AbortController();
      call(port, `/${place}`, { signal: client.signal }).catch(() => undefined);
      await paused.opened;
      client.abort();
      await closed.opened;
      await turn();
      expect(lives.destroyed).toEqual([]);
      resume.open();
      await until(() => lives.destroyed.length > 0);
      expect(lives).toEqual({ built: 1, destroyed: [1] });
      if (place !== 'refusal') expect(seen).toEqual([{ id: 1, destroyed: 0 }]);
    },
  );

  it('a handler keeps its beans after an interceptor has answered in its place', async () => {
    const { port, lives, seen, resume, closed } = await pausable(platform);
    expect((await call(port, '/timeout')).text).toBe('late');
    await closed.opened;
    await turn();
    resume.open();
    await until(() => lives.destroyed.length > 0);
    expect(seen).toEqual([{ id: 1, destroyed: 0 }]);
  });

  it("SCO-08 work that outlives its request gets an error, and not the next request's bean", async () => {
    const { port, lives, seen } = await pausable(platform);
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    await call(port, '/forgotten', { agent });
    await until(() => lives.destroyed.length > 0);
    await call(port, '/resume', { agent });
    expect(seen).toEqual([expect.any(ContextNotActiveError)]);
    expect(String(seen[0])).toContain('the request that started this work has ended');
  });

  it('pipelined requests whose connection is lost are all destroyed', async () => {
    const { port, lives, seen, resume, closed } = await pausable(platform);
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /handler HTTP/1.1\r\nHost: test\r\n\r\n'.repeat(12));
    await until(() => lives.built === 12);
    socket.destroy();
    await closed.opened;
    resume.open();
    await until(() => lives.destroyed.length === 12);
    expect(new Set(seen.map(({ id }: any) => id)).size).toBe(12);
  });

  it('shutdown waits for an abandoned handler, and for its beans', async () => {
    const { app, port, lives, seen, paused, resume, closed } = await pausable(platform);
    const client = new AbortController();
    call(port, '/handler', { signal: client.signal }).catch(() => undefined);
    await paused.opened;
    client.abort();
    await closed.opened;
    app.getHttpServer().once('close', () => setTimeout(resume.open, 20));
    await app.close();
    expect([seen, lives.destroyed]).toEqual([[{ id: 1, destroyed: 0 }], [1]]);
  });

  it('thousands of interleaved requests, with errors and aborts, share nothing and leave nothing', async () => {
    const REQUESTS = 3000;
    const counts = { built: 0, destroyed: 0 };
    const faults: string[] = [];
    const clients = new Map<string, AbortController>();
    @RequestScoped()
    class Owner {
      readonly name: string;
      isDestroyed = false;
      constructor(@Inject(REQUEST) request: IncomingMessage) {
        counts.built++;
        this.name = request.headers['x-name'] as string;
      }
      @PreDestroy() async close() {
        if (this.isDestroyed) faults.push(`${this.name} was destroyed twice`);
        this.isDestroyed = true;
        await turn();
        counts.destroyed++;
      }
    }
    const check = (owner: Owner, name: unknown) => {
      try {
        if (owner.name !== name || owner.isDestroyed) faults.push(`${name} saw ${JSON.stringify(owner)}`);
      } catch (error) {
        faults.push(`${name}: ${error}`);
      }
    };
    @Controller()
    class Busy {
      constructor(private readonly owner: Owner) {}
      @Post() async work(@Body() { name, fate }: { name: string; fate: string }) {
        check(this.owner, name);
        if (fate === 'abort in handler') clients.get(name)!.abort();
        await sleep(Number(name) % 4);
        check(this.owner, name);
        if (fate === 'error') throw new ConflictException(this.owner.name);
        return fate.includes('stream') ? new StreamableFile(Readable.from(this.pieces(name, fate))) : this.owner.name;
      }
      async *pieces(name: string, fate: string) {
        yield this.owner.name;
        if (fate === 'abort in stream') clients.get(name)!.abort();
        await sleep(1);
      }
    }
    const { port } = await serve(platform, { providers: [Owner], controllers: [Busy] }, (app) =>
      app.use(({ headers }: IncomingMessage, _response: unknown, next: () => void) => {
        check(app.get(Owner), headers['x-name']);
        if (headers['x-fate'] === 'abort in middleware') clients.get(headers['x-name'] as string)!.abort();
        setTimeout(next, 1);
      }),
    );

    const agent = new Agent({ keepAlive: true, maxSockets: 40 });
    const fates = ['ok', 'error', 'ok', 'abort in handler', 'stream', 'ok', 'abort in middleware', 'abort in stream'];
    let sent = 0;
    const client = async () => {
      while (sent < REQUESTS) {
        const [name, fate] = [String(sent), fates[sent++ % 11] ?? 'ok'];
        const { signal } = clients.set(name, new AbortController()).get(name)!;
        const headers = { 'content-type': 'application/json', 'x-name': name, 'x-fate': fate };
        const answer = await call(port, '/', { agent, signal, headers, body: JSON.stringify({ name, fate }) }).then(
          ({ json, text }) => (fate === 'error' ? json.message : text),
          (error) => (signal.aborted ? name : String(error)),
        );
        if (answer !== name) faults.push(`${name} was answered with ${answer}`);
      }
    };
    await Promise.all(Array.from({ length: 40 }, client));
    await until(() => counts.destroyed >= REQUESTS);
    expect(faults).toEqual([]);
    expect(counts).toEqual({ built: REQUESTS, destroyed: REQUESTS });
  });
});
