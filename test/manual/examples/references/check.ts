import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import type { Knex } from 'knex';
import { BeanManager, CdiModule } from 'nestjs-cdi';
import { start } from '../support/application.js';
import { Reports, Tables } from './src/reports.js';
import { Tenant, TenantDatabase } from './src/tenant-database.js';

@Module({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Tables, Reports, Tenant, TenantDatabase] })
class AppModule {}

const app = await start(AppModule);
assert.equal(app.get(Reports).tableOf('acme'), 'acme.orders');
assert.equal(app.get(Tables).name('orders'), 'public.orders');
await app.get(BeanManager).runInRequest(() => {
  app.get(Tenant).id = 'acme';
  const db = app.get<Knex>('KNEX');
  assert.equal(db('orders').toString(), 'select * from "orders"');
  assert.deepEqual(db.userParams, { tenant: 'acme' });
});
await app.close();
