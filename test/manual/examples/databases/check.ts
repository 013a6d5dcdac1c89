import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { CdiModule, TransactionInterceptor, Transactions } from 'nestjs-cdi';
import pg from 'pg';
import { startPostgres } from '../../../services/support/postgres.js';
import { start } from '../support/application.js';

const { url, stop } = await startPostgres();
const pool = () => new pg.Pool({ connectionString: url });

function providing(...values) {
  @Module({})
  class StorageModule {}
  const providers = values.map(([provide, useValue]) => ({ provide, useValue }));
  return { module: StorageModule, global: true, providers, exports: values.map(([token]) => token) };
}

/** How an application provides each client, before it knows of this library. */
const STORAGE = {
  async typeorm() {
    const [{ TypeOrmModule }, { Order }] = [await import('@nestjs/typeorm'), await import('./src/typeorm.js')];
    return TypeOrmModule.forRoot({ type: 'postgres', url, entities: [Order] });
  },
  async drizzle() {
    const [{ drizzle }, { DRIZZLE }] = [await import('drizzle-orm/node-postgres'), await import('./src/drizzle.js')];
    return providing([DRIZZLE, drizzle(pool())]);
  },
  async kysely() {
    const { Kysely, PostgresDialect } = await import('kysely');
    return providing([Kysely, new Kysely({ dialect: new PostgresDialect({ pool: pool() }) })]);
  },
  knex: async () => providing(['KNEX', (await import('knex')).default({ client: 'pg', connection: url })]),
  async 'mikro-orm'() {
    const [{ EntityManager, MikroORM }, { schema }] = [
      await import('@mikro-orm/core'),
      await import('./src/mikro-orm.js'),
    ];
    const { PostgreSqlDriver } = await import('@mikro-orm/postgresql');
    const orm = await MikroORM.init({ driver: PostgreSqlDriver, clientUrl: url, entities: [schema] });
    return providing([MikroORM, orm], [EntityManager, orm.em]);
  },
  pg: () => providing([pg.Pool, pool()]),
  several: () => providing(['AUDIT_POOL', pool()]),
};

const outside = pool();
try {
  await outside.query('CREATE TABLE orders (id integer PRIMARY KEY); CREATE VIEW entries AS TABLE orders');
  const example = process.env.EXAMPLE!;
  const shown = await import(example === 'several' ? './src/audit.module.js' : './src/orders.module.js');
  const root = CdiModule.forRoot({ strict: true, descriptor: { interceptors: [TransactionInterceptor] } });
  @Module({ imports: [root, await STORAGE[example](), shown.OrdersModule ?? shown.AuditModule] })
  class AppModule {}
  const app = await start(AppModule);
  const write = (id: number) => (shown.Orders ? app.get(shown.Orders).place(id) : app.get(shown.AuditLog).append(id));
  const transactions = shown.Orders ? app.get(Transactions) : app.get(Transactions).of('audit');

  await write(1);
  await assert.rejects(
    transactions.run(() => write(2).then(() => Promise.reject(new Error('declined')))),
    /declined/,
  );

  assert.deepEqual((await outside.query('TABLE orders')).rows, [{ id: 1 }]);
} finally {
  // The server's end drops the connections of pools that nothing here listens to.
  process.on('uncaughtException', (error: any) => assert.match(error.message, /terminat/i));
  await stop();
}
process.exit();
