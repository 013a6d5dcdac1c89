import assert from 'node:assert/strict';
import { moduleOf, start } from '../support/application.js';
import { Checkout, ChequeProcessor } from './src/checkout.js';

const app = await start(moduleOf({ providers: [ChequeProcessor, Checkout] }));
assert.equal(app.get(Checkout).processor.pay(), 'by cheque');
await app.close();
