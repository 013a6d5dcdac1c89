import { expect, it } from '@jest/globals';
import { compiledApplication } from './support/compiled-application.js';

const MAIN = `
import { writeSync } from 'node:fs';
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CdiModule, Observes, PreDestroy, Shutdown } from 'nestjs-cdi';

@Injectable()
class Pool {
  private readonly keepAlive = setInterval(() => undefined, 1000);
  stopping(@Observes() _event: Shutdown) { writeSync(1, 'Shutdown, '); }
  onApplicationShutdown(signal: string) { writeSync(1, signal + ', '); }
  @PreDestroy() async close() {
    await new Promise((resolve) => setTimeout(resolve, 10));
    clearInterval(this.keepAlive);
    writeSync(1, 'closed');
  }
}
@Module({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Pool] })
class Root {}

(await NestFactory.createApplicationContext(Root, { logger: false })).enableShutdownHooks();
process.kill(process.pid, 'SIGTERM');
`;

it('with enableShutdownHooks(), a signal ends the process only after its beans are destroyed', () => {
  const { out, err } = compiledApplication({ 'main.ts': MAIN }).node(['main.js']);
  expect([out, err]).toEqual(['Shutdown, SIGTERM, closed', '']);
});
