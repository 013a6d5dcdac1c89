import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import { BeanManager, Observes, ObservesAsync } from 'nestjs-cdi';
import pg from 'pg';
import { DataSource } from 'typeorm';
import { latch } from '../events/support.js';
import type { Setup } from '../support/boot.js';
import { bootOn, itKeepsTheDriverContract, rowsOf, SCHEMA } from '../transactions/driver-contract.js';
import { PgDriver } from '../transactions/drivers/pg-driver.js';
import { TypeOrmDriver } from '../transactions/drivers/typeorm-driver.js';
import { failWith, ignore } from '../transactions/support.js';
import { startPostgres, type PostgresServer } from './support/postgres.js';

// nestjs-cls is CommonJS, and jest on Node 20 cannot require Nest 12's ES modules, so it is handed the loaded ones.
for (const name of [
  '@nestjs/common',
  '@nestjs/core',
  '@nestjs/core/injector/injector',
  '@nestjs/core/errors/exceptions/unknown-dependencies.exception',
]) {
  const loaded = await import(name);
  jest.doMock(name, () => loaded);
}
const { ClsModule } = await import('nestjs-cls');
const { ClsPluginTransactional, TransactionHost } = await import('@nestjs-cls/transactional');
const { ClsDriver } = await import('../transactions/drivers/cls-driver.js');

let server: PostgresServer;
let outside: pg.Pool;
let pool: pg.Pool;
let source: DataSource;

beforeAll(async () => {
  server = await startPostgres();
  [outside, pool] = [1, 2].map(() => new pg.Pool({ connectionString: server.url, max: 5 }).on('error', ignore));
  source = await new DataSource({ type: 'postgres', url: server.url }).initialize();
  await outside.query(SCHEMA);
});

afterAll(async () => {
  await Promise.all([outside?.end(), pool?.end(), source?.destroy()]);
  await server?.stop();
});

const typeOrmAdapter = () => ({
  connection: source,
  optionsFactory: () => ({
    getFallbackInstance: () => source.manager,
    wrapWithTransaction: ({ isolationLevel }, work, setTx) =>
      source.transaction(isolationLevel, (manager) => (setTx(manager), work())),
  }),
});

const overCls = (...providers): Setup => ({
  imports: [ClsModule.forRoot({ global: true, plugins: [new ClsPluginTransactional({ adapter: typeOrmAdapter() })] })],
  providers: [ClsDriver, ...providers],
});

describe.each<[string, () => Setup]>([
  ['node-postgres', () => ({ providers: [PgDriver, { provide: pg.Pool, useValue: pool }] })],
  ['TypeORM', () => ({ providers: [TypeOrmDriver, { provide: DataSource, useValue: source }] })],
  ['@nestjs-cls/transactional', overCls],
])('the %s driver', (_, setup) => {
  const start = () => bootOn(outside, setup());

  itKeepsTheDriverContract(start);

  it('commits a requiresNew transaction, and runs its observers, though the outer one rolls back', async () => {
    const { within, insert, place, heard, ids } = await start();
    const declined = new Error('declined');

    const outer = within.required(async () => {
      await insert(1);
      await within.requiresNew(() => place(2));
      await within.notSupported(() => insert(3));
      await insert(4);
      throw declined;
    });

    await expect(outer).rejects.toBe(declined);
    expect(heard).toEqual(['success, with rows [2]']);
    expect(await ids()).toEqual([2, 3]);
  });

  it('commits the outer transaction though a requiresNew one rolls back', async () => {
    const { within, insert, ids } = await start();

    await within.required(async () => {
      await within.requiresNew(() => insert(1).then(failWith(new Error()))).catch(ignore);
      await insert(2);
    });

    expect(await ids()).toEqual([2]);
  });

  it('fails one of two serializable transactions that conflict, and tells its observers', async () => {
    const { within, query, place, heard, ids } = await start();
    const haveRead = [latch(), latch()];
    const takeIfEmpty = (id: number) =>
      within.serializable(async () => {
        await query('SELECT * FROM orders');
        haveRead[id].open();
        await Promise.all(haveRead);
        await place(id);
      });

    const results = await Promise.allSettled([0, 1].map(takeIfEmpty));

    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    expect(await ids()).toHaveLength(1);
    expect(heard.filter((line) => line.startsWith('success'))).toHaveLength(1);
  });

  it('survives a connection that drops before the commit', async () => {
    const { within, query, place, heard } = await start();

    const dropped = within.required(async () => {
      await place(1);
      const [{ pid }] = rowsOf(await query('SELECT pg_backend_pid() AS pid'));
      await outside.query('SELECT pg_terminate_backend($1, 60000)', [pid]);
    });

    await expect(dropped).rejects.toThrow(/connection|released/i);
    await within.required(() => place(2));
    expect(heard).toEqual(['failure, with rows []', 'success, with rows [2]']);
  });
});

it('TransactionHost agrees with the library about when there is a transaction', async () => {
  class Ping {}
  const seen: Record<string, boolean> = {};
  @Injectable()
  class Watcher {
    constructor(@Inject(TransactionHost) private readonly host: { isTransactionActive(): boolean }) {}
    now(@Observes() _: Ping) {
      seen.inProgress = this.host.isTransactionActive();
    }
    after(@Observes({ during: 'afterSuccess' }) _: Ping) {
      seen.afterSuccess = this.host.isTransactionActive();
    }
    later(@ObservesAsync() _: Ping) {
      seen.asynchronous = this.host.isTransactionActive();
    }
  }
  const { app, within } = await bootOn(outside, overCls(Watcher));
  const [event, host] = [app.get(BeanManager).event(), app.get(TransactionHost)];

  await within.required(async () => {
    await within.requiresNew(() => event.fire(new Ping()));
    await event.fireAsync(new Ping());
    await within.notSupported(() => (seen.notSupported = host.isTransactionActive()));
    seen.resumed = host.isTransactionActive();
  });

  expect(seen).toEqual({
    inProgress: true,
    afterSuccess: false,
    asynchronous: false,
    notSupported: false,
    resumed: true,
  });
});
