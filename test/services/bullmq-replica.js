// One replica of a service, on the built package: node bullmq-replica.js <Redis URL> <journal file> [id to hang at]
// Its observer writes the id of each order to the journal. Over IPC, { from, to } makes it fire those orders.
import 'reflect-metadata';
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { BeanManager, CdiModule, ObservesAsync } from 'nestjs-cdi';
import { CdiBullModule } from 'nestjs-cdi/bullmq';

const [url, journal, hangAt = Infinity] = process.argv.slice(2);

class Order {
  constructor(id) {
    this.id = id;
  }
}

class Journal {
  async write({ id }) {
    if (id >= Number(hangAt)) {
      process.send({ hanging: id });
      await new Promise(() => {});
    }
    await sleep(5);
    appendFileSync(journal, `${id}\n`);
  }
}
ObservesAsync({ type: Order, durable: true })(Journal.prototype, 'write', 0);
Injectable()(Journal);

class AppModule {}
Module({
  imports: [CdiModule.forRoot({ descriptor: {} }), CdiBullModule.forRoot({ connection: { url } })],
  providers: [Journal],
})(AppModule);

const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
const orders = app.get(BeanManager).event();

process.on('message', async ({ from, to }) => {
  const accepted = [];
  for (let id = from; id < to; id++) {
    await orders.fireAsync(new Order(id)).then(
      () => accepted.push(id),
      () => sleep(20),
    );
  }
  process.send({ accepted });
});
// No process.exit(): it ends only if nothing was left open.
process.on('disconnect', () => app.close());
process.send({ ready: true });
