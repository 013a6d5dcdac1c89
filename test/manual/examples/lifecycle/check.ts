import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { start } from '../support/application.js';
import { Queue, Worker } from './src/worker.js';

@Module({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Worker, Queue] })
class AppModule {}

const app = await start(AppModule);
const { steps } = app.get(Queue).broker;
await app.close();
assert.deepEqual(steps, ['connect', 'subscribe to orders', 'unsubscribe from orders', 'disconnect']);
