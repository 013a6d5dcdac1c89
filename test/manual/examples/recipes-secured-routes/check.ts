import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Controller, Get, Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { refusalOf, serve } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { OrdersController } from './src/orders.controller.js';
import { Public, securedRoutes } from './src/secured-routes.js';
import { SecurityInterceptor } from './src/security.js';

const { message } = await refusalOf(AppModule);
assert.equal(`${message.slice(message.indexOf('1)'))}\n`, readFileSync('problems.txt', 'utf8'));

@Controller('health')
@Public()
class HealthController {
  @Get() check() {}
}

function moduleWith(interceptors) {
  const allow = [{ code: 'unsecured-route', subject: 'OrdersController.purge' }];
  @Module({
    imports: [CdiModule.forRoot({ descriptor: { interceptors }, extensions: [securedRoutes], allow })],
    controllers: [OrdersController, HealthController],
    providers: [SecurityInterceptor],
  })
  class Variant {}
  return Variant;
}

assert.match((await refusalOf(moduleWith([]))).message, /At +OrdersController\.list\n +From/);

const { app, request } = await serve(moduleWith([SecurityInterceptor]));
const statuses = ['/orders', '/orders/statuses', '/health'].map(async (path) => (await request(path)).status);
assert.deepEqual(await Promise.all(statuses), [403, 200, 200]);
await app.close();
