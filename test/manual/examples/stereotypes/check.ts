import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { BeanManager, ContextNotActiveError, TransactionInterceptor } from 'nestjs-cdi';
import { moduleOf, start } from '../support/application.js';
import { NoDatabaseDriver } from '../support/no-database.js';
import { MockPayments } from './src/mock-payments.js';
import { CardPayments } from './src/payments.js';
import { PlaceOrder } from './src/place-order.js';

const begin = mock.method(NoDatabaseDriver.prototype, 'run');
const providers = [PlaceOrder, CardPayments, MockPayments, TransactionInterceptor, NoDatabaseDriver];
const descriptor = new URL('./src/beans.test.xml', import.meta.url);
const app = await start(moduleOf({ providers }, { descriptor, environment: 'test' }));
const place = async () => app.get(PlaceOrder).run(5);

assert.equal(await app.get(BeanManager).runInRequest(place), 'mock');
assert.equal(begin.mock.callCount(), 1);
await assert.rejects(place, ContextNotActiveError);
await app.close();
