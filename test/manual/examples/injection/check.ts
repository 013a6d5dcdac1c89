import assert from 'node:assert/strict';
import { Injectable } from '@nestjs/common';
import { moduleOf, refusalOf, start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { DatabaseCheck, DiskCheck } from './src/health-checks.js';
import { HealthController } from './src/health.controller.js';
import { CardPayments, Checkout } from './src/payments.js';

const app = await start(AppModule);
assert.equal(app.get(Checkout).payments.charge(5), '5 by card');

@Injectable()
class LoudPayments extends CardPayments {}

const { message } = await refusalOf(moduleOf({ providers: [CardPayments, LoudPayments, Checkout] }));
assert.match(message, /ambiguous-dependency.*CardPayments.*LoudPayments/s);
const both = await start(moduleOf({ providers: [CardPayments, LoudPayments] }));
assert.equal(both.get(CardPayments).constructor, CardPayments);

const health = await start(moduleOf({ providers: [DiskCheck, DatabaseCheck], controllers: [HealthController] }));
assert.deepEqual(health.get(HealthController).list(), ['database', 'disk']);
