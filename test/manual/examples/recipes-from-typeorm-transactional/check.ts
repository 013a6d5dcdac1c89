import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { Inject, Injectable, Module } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { startPostgres } from '../../../services/support/postgres.js';
import { until } from '../../../services/support/until.js';
import { start } from '../support/application.js';
import { Checkout } from './src/checkout.js';

const isAfter = process.env.EXAMPLE === 'after';
const { Transactional } = await import(isAfter ? 'nestjs-cdi' : 'typeorm-transactional');

/** Does the things for which the page says that the outcome changes. */
@Injectable()
class Differences {
  @Inject(DataSource) source;

  @Transactional()
  async catchJoinedFailure(checkout) {
    await checkout.place(600).catch(() => undefined);
  }

  @Transactional()
  async failAfterNested() {
    await this.nested();
    throw new Error('Outer');
  }

  @Transactional({ propagation: isAfter ? 'nested' : 'NESTED' })
  async nested() {
    await this.source.query('INSERT INTO orders (total) VALUES (7)');
  }
}

const postgres = await startPostgres();
try {
  process.env.DATABASE_URL = postgres.url;
  const { AppModule } = await import('./src/app.module.js');
  @Module({ imports: [AppModule], providers: [Differences] })
  class CheckedModule {}
  const app = await start(CheckedModule);
  const [source, checkout, differences] = [app.get(DataSource), app.get(Checkout), app.get(Differences)];
  await source.synchronize();
  const totals = async () => (await source.query('SELECT total FROM orders ORDER BY id')).map(({ total }) => total);
  const printed = mock.method(console, 'log', () => undefined).mock;

  await assert.rejects(checkout.place(500), /Declined/);
  await checkout.place(20);
  assert.equal(printed.callCount(), isAfter ? 1 : 0);
  await until(() => printed.callCount() === 1);
  assert.deepEqual(printed.calls[0].arguments, ['Confirming order 2']);
  assert.deepEqual(await totals(), [20]);

  const refusal = await differences.catchJoinedFailure(checkout).catch((error) => error.name);
  assert.equal(refusal, isAfter ? 'TransactionRolledBackError' : undefined);
  await assert.rejects(differences.failAfterNested(), /Outer/);
  assert.deepEqual(await totals(), isAfter ? [20] : [20, 600, 7]);
  await app.close();
} finally {
  await postgres.stop();
}
