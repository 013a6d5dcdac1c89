import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { BeanManager, CdiModule } from 'nestjs-cdi';
import { firstValueFrom } from 'rxjs';
import { start } from '../support/application.js';
import { Alerts } from './src/alerts.js';
import { Checkout } from './src/checkout.js';
import { CurrentUser } from './src/current-user.js';
import { Notice, NoticesController } from './src/notices.controller.js';
import { Warehouse } from './src/warehouse.js';

@Module({
  imports: [CdiModule.forRoot({ descriptor: {}, strict: true })],
  controllers: [NoticesController],
  providers: [Checkout, Warehouse, CurrentUser, Alerts],
})
class AppModule {}

const app = await start(AppModule);
await app.get(Checkout).pay(7);
assert.deepEqual(app.get(Warehouse).toShip, [7]);

const beans = app.get(BeanManager);
await beans.runInRequest(async () => {
  app.get(CurrentUser).name = 'ann';
  const heard = firstValueFrom(app.get(NoticesController).listen());
  await beans.runInRequest(async () => {
    app.get(CurrentUser).name = 'bob';
    for (const to of ['bob', 'ann']) await beans.event().fire(new Notice(to, `For ${to}`));
  });
  assert.deepEqual(await heard, { data: 'For ann' });
});
await app.close();
