import assert from 'node:assert/strict';
import { ForbiddenException, Injectable, Logger, Module } from '@nestjs/common';
import { AroundInvoke, BeanManager, CdiModule, Interceptor, InvocationContext } from 'nestjs-cdi';
import { DataSource } from 'typeorm';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Audited, OrderSubscriber } from './src/order-subscriber.js';
import { Orders } from './src/orders.js';
import { Permissions, Refunds } from './src/permissions.js';
import { CurrentUser } from './src/secure.js';
import { Timed, TimingInterceptor } from './src/timed.js';

const shop = await start(AppModule);
await shop.get(BeanManager).runInRequest(() => {
  assert.throws(() => shop.get(Orders).count(), ForbiddenException);
  shop.get(CurrentUser).roles = ['staff'];
  assert.equal(shop.get(Orders).count(), 3);
  assert.throws(() => shop.get(Orders).purge(), ForbiddenException);
});
await shop.close();

const seen: string[] = [];
const subscribers: OrderSubscriber[] = [];

@Interceptor()
@Audited()
class Audit {
  @AroundInvoke() note(call: InvocationContext) {
    seen.push(String(call.methodName));
    return call.proceed();
  }
}

@Injectable()
@Timed()
class Clock {
  tick() {}
}

@Module({
  imports: [CdiModule.forRoot({ descriptor: { interceptors: [Audit, TimingInterceptor] }, strict: true })],
  providers: [
    ...[CurrentUser, Permissions, Refunds, Audit, OrderSubscriber, TimingInterceptor, Clock],
    { provide: DataSource, useValue: { subscribers } },
  ],
})
class OtherExamples {}

const app = await start(OtherExamples);
await app.get(BeanManager).runInRequest(() => {
  app.get(CurrentUser).roles = ['staff'];
  assert.throws(() => app.get(Refunds).approve(), ForbiddenException);
  app.get(CurrentUser).roles.push('finance');
  app.get(Refunds).approve();
});
await subscribers[0]?.afterInsert();
Logger.log = (message: unknown) => void seen.push(String(message));
app.get(Clock).tick();
assert.match(seen.join(), /^afterInsert,tick took \d+ ms$/);
await app.close();
