// One replica of a service, on the built package. Its argument is JSON: { kind, urls, journal, hangAt }.
// It appends what happens to each order to the journal. Over IPC, { from, to, transactional } makes it fire orders.
import 'reflect-metadata';
import { appendFileSync } from 'node:fs';
import { register } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Cluster } from 'ioredis';
import {
  BeanManager,
  CdiModule,
  ObserverErrorHandler,
  ObservesAsync,
  TransactionDriver,
  Transactions,
} from 'nestjs-cdi';
import pg from 'pg';

const { kind, urls, journal, hangAt = Infinity } = JSON.parse(process.argv[2]);
const note = (what, id) => appendFileSync(journal, `${what} ${id}\n`);

class Order {
  constructor(id) {
    this.id = id;
  }
}

class Journal {
  async write({ id }) {
    if (id >= hangAt) {
      process.send({ hanging: id });
      await new Promise(() => {});
    }
    await sleep(5);
    note('delivered', id);
  }
}
ObservesAsync({ type: Order, durable: true })(Journal.prototype, 'write', 0);
Injectable()(Journal);

async function withOutbox() {
  const { CdiPgModule } = await import('nestjs-cdi/pg');
  const { CdiPgBossModule } = await import('nestjs-cdi/pg-boss');
  const pool = new pg.Pool({ connectionString: urls[0] }).on('error', () => {});
  return {
    imports: [CdiPgModule.forRoot(), CdiPgBossModule.forRoot()],
    providers: [{ provide: pg.Pool, useValue: pool }],
    insert: (id) => app.get(pg.Pool).query('INSERT INTO orders VALUES ($1)', [id]),
    close: () => pool.end(),
  };
}

async function withBullMQ() {
  if (kind === 'BullMQ 5') register('./bullmq5-hooks.js', import.meta.url);
  const { CdiBullModule } = await import('nestjs-cdi/bullmq');
  const cluster = urls.length > 1 ? new Cluster(urls).on('error', () => {}) : undefined;
  return {
    imports: [CdiBullModule.forRoot({ connection: cluster ?? { url: urls[0] } })],
    providers: [{ provide: TransactionDriver, useValue: { run: (work) => work({}) } }],
    insert: () => sleep(1),
    close: () => cluster?.disconnect(),
  };
}

const { imports, providers, insert, close } = await (kind === 'pg-boss' ? withOutbox() : withBullMQ());
const handler = { handle: (_, { payload }) => note('reported', payload.id) };

class AppModule {}
Module({
  imports: [CdiModule.forRoot({ descriptor: {} }), ...imports],
  providers: [Journal, { provide: ObserverErrorHandler, useValue: handler }, ...providers],
})(AppModule);

const app = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
const orders = app.get(BeanManager).event();

const inTransaction = (id) =>
  app.get(Transactions).run(async () => {
    await insert(id);
    const fired = orders.fireAsync(new Order(id));
    if (id % 2 === 0) await fired;
    if (id % 7 !== 0) return;
    note('rolledBack', id);
    throw new Error('Rolled back on purpose.');
  });

process.on('message', async ({ from, to, transactional }) => {
  const accepted = [];
  for (let id = from; id < to; id++) {
    await (transactional ? inTransaction(id) : orders.fireAsync(new Order(id))).then(
      () => (note('returned', id), accepted.push(id)),
      (error) => error.message.includes('on purpose') || sleep(20),
    );
  }
  process.send({ accepted });
});
// No process.exit(): it ends only if nothing was left open.
process.on('disconnect', () => app.close().then(close));
process.send({ ready: true });
