import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { BeanManager, CdiModule, ContextNotActiveError } from 'nestjs-cdi';
import { firstValueFrom } from 'rxjs';
import { serve } from '../support/application.js';
import { Accounts, Quota } from './src/accounts.js';
import { Connections, OrdersController } from './src/connections.js';
import { CurrentUser } from './src/current-user.js';
import { Connection } from './src/database.js';
import { Exports } from './src/exports.js';
import { Nightly } from './src/nightly.js';
import { Reports, ReportsController } from './src/reports.js';

@Module({
  imports: [CdiModule.forRoot({ descriptor: {}, strict: true })],
  controllers: [ReportsController, OrdersController],
  providers: [CurrentUser, Reports, Nightly, Exports, Connections, Accounts, Quota],
})
class AppModule {}

const { app, request } = await serve(AppModule);
const get = async (path: string, user: string) => (await request(path, { headers: { user } })).text();
const as = <R>(name: string, work: () => R) =>
  app.get(BeanManager).runInRequest(() => {
    app.get(CurrentUser).name = name;
    return work();
  });

assert.deepEqual(await Promise.all([get('/reports', 'ann'), get('/reports', 'bob')]), [
  'Report for ann',
  'Report for bob',
]);
assert.throws(() => app.get(Reports).title(), ContextNotActiveError);
assert.equal(await app.get(Nightly).reportFor('eve'), 'Report for eve');
assert.equal(await get('/orders', 'ann'), 'SELECT * FROM orders as ann');

const shared = app.get(Exports);
await as('ann', async () => {
  const both = Promise.all([shared.whenPrinterIsFree(), firstValueFrom(shared.watch())]);
  await as('bob', () => {
    shared.printer.emit('free');
    shared.progress.next(50);
  });
  assert.deepEqual(await both, ['Printed for ann', 'ann: 50%']);
});

const use = (name: string) => as(name, () => ++app.get(Quota).used);
assert.deepEqual([await use('ann'), await use('bob'), await use('ann')], [1, 1, 2]);
await app.close();
assert.equal(Connection.open, 0);
