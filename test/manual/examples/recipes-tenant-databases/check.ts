import assert from 'node:assert/strict';
import { ContextNotActiveError, Transactions } from 'nestjs-cdi';
import { Client } from 'pg';
import { startPostgres } from '../../../services/support/postgres.js';
import { serve } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Orders } from './src/orders.js';
import { TenantJobs } from './src/tenant-jobs.js';
import { TenantPool } from './src/tenant-pool.js';

const postgres = await startPostgres();
const urlOf = (database) => postgres.url.replace(/postgres$/, database);
async function query(database, sql, values?) {
  const client = new Client(urlOf(database));
  await client.connect();
  return (await client.query(sql, values).finally(() => client.end())).rows;
}
const ordersOf = async (tenant) => (await query(tenant, 'SELECT sku FROM orders')).map(({ sku }) => sku);

try {
  const tenants = ['north', 'south'];
  await query('postgres', 'CREATE TABLE tenants (name text, url text)');
  for (const tenant of tenants) {
    await query('postgres', `CREATE DATABASE ${tenant}`);
    await query('postgres', 'INSERT INTO tenants VALUES ($1, $2)', [tenant, urlOf(tenant)]);
    await query(tenant, 'CREATE TABLE orders (sku text); CREATE TABLE stock (sku text, count int CHECK (count >= 0))');
    await query(tenant, 'INSERT INTO stock VALUES ($1, 8)', [tenant]);
  }
  process.env.CATALOGUE_URL = postgres.url;
  const { app, request } = await serve(AppModule);
  const order = async (tenant) =>
    (await request(`/orders/${tenant}`, { method: 'POST', headers: { authorization: tenant } })).status;

  // More callers than connections, and four of each tenant's twelve orders roll back.
  const statuses = await Promise.all(Array.from({ length: 24 }, (_, index) => order(tenants[index % 2])));
  assert.equal(statuses.filter((status) => status === 201).length, 16);
  for (const tenant of tenants) assert.deepEqual(await ordersOf(tenant), Array(8).fill(tenant));
  assert.equal(await order('west'), 403);

  const [jobs, orders, pool] = [app.get(TenantJobs), app.get(Orders), app.get(TenantPool)];
  const databaseInUse = async () => (await pool.query('SELECT current_database() AS name')).rows[0].name;
  const asked = Array.from({ length: 24 }, (_, index) => tenants[index % 2]);
  assert.deepEqual(await Promise.all(asked.map((tenant) => jobs.run(tenant, databaseInUse))), asked);
  const fromNorthsTransaction = () => app.get(Transactions).run(() => jobs.run('south', databaseInUse));
  assert.equal(await jobs.run('north', fromNorthsTransaction), 'south');
  await assert.rejects(orders.place('north'), ContextNotActiveError);
  await assert.rejects(databaseInUse, ContextNotActiveError);
  await app.close();
} finally {
  await postgres.stop();
}
