import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect, constants } from 'node:http2';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Controller, Get, Query, Sse, StreamableFile } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { lastValueFrom, map } from 'rxjs';
import { call, PLATFORMS, serve } from '../../contexts/support.js';
import { closeAfterTest, compile, logger } from '../../support/boot.js';
import { Desk, meetsTheContract, withDesk, type Job } from './contract.js';

@Controller()
class Routes {
  constructor(private readonly desk: Desk) {}
  @Get('json') json(@Query() job: Job) {
    return this.desk.serve(job);
  }
  @Sse('sse') sse(@Query() job: Job) {
    return this.desk.stream(job).pipe(map((data) => ({ data })));
  }
  @Get('file') file(@Query() job: Job) {
    return new StreamableFile(Readable.from(this.pieces(job)));
  }
  private async *pieces(job: Job) {
    yield '\n';
    yield JSON.stringify(await lastValueFrom(this.desk.stream(job)));
  }
}

const setup = withDesk({ controllers: [Routes] });
const ROUTES = [
  ['json', 'finishes'],
  ['sse', 'may be cancelled'],
  ['file', 'may be cancelled'],
] as const;

function answerIn(body: string): Job {
  const found = /\{"name":"\w+"\}/.exec(body);
  if (!found) throw new Error(body);
  return JSON.parse(found[0]);
}

for (const [route, whenLeft] of ROUTES) {
  for (const platform of PLATFORMS) {
    meetsTheContract(`${route} on ${platform}`, whenLeft, async () => {
      const { port } = await serve(platform, setup);
      const agent = new Agent({ keepAlive: true });
      return {
        ask: async ({ name }) => answerIn((await call(port, `/${route}?name=${name}`, { agent })).text),
        async askAndLeave({ name }) {
          const client = new AbortController();
          const failed = call(port, `/${route}?name=${name}`, { signal: client.signal }).catch(() => undefined);
          return () => (client.abort(), failed);
        },
      };
    });
  }

  for (const loss of ['stream', 'session'] as const) {
    meetsTheContract(`${route} on Fastify with HTTP/2, where a client drops its ${loss}`, whenLeft, async () => {
      const adapter = new FastifyAdapter({ http2: true });
      const app = closeAfterTest((await compile(setup)).createNestApplication(adapter, { logger }));
      await app.listen(0, '127.0.0.1');
      const url = await app.getUrl();
      const [shared, own] = [connect(url), connect(url)];
      closeAfterTest({ close: async () => [shared, own].forEach((session) => session.destroy()) });
      return {
        ask: async ({ name }) => answerIn(await text(shared.request({ ':path': `/${route}?name=${name}` }))),
        async askAndLeave({ name }) {
          const stream = (loss === 'stream' ? shared : own).request({ ':path': `/${route}?name=${name}` }).resume();
          return () => {
            if (loss === 'stream') stream.close(constants.NGHTTP2_CANCEL);
            else own.destroy();
            return once(stream, 'close');
          };
        },
      };
    });
  }
}
