import assert from 'node:assert/strict';
import { Injectable } from '@nestjs/common';
import { BeanManager } from 'nestjs-cdi';
import { moduleOf, start } from '../support/application.js';
import { Checkout } from './src/checkout.js';
import { CardPayments, CashPayments } from './src/payments.js';
import { Region } from './src/region.js';

@Injectable()
@Region({ code: 'eu', tier: 1, note: 'Dublin' })
class Bucket {}

const app = await start(moduleOf({ providers: [CashPayments, CardPayments, Checkout, Bucket] }));
assert.ok(app.get(Checkout).usual instanceof CashPayments);
assert.ok(app.get(Checkout).card instanceof CardPayments);
assert.equal(app.get(CardPayments), app.get(Checkout).card);

const buckets = app.get(BeanManager).select(Bucket);
assert.ok(buckets.select(Region({ code: 'eu' })).isResolvable());
assert.ok(buckets.select(Region({ code: 'eu', tier: 2 })).isUnsatisfied());
