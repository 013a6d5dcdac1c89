import assert from 'node:assert/strict';
import { BrokenCircuitError } from 'cockatiel';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { RatesApi } from './src/rates-api.js';
import { Rates } from './src/rates.js';

const app = await start(AppModule);
const [api, rates] = [app.get(RatesApi), app.get(Rates)];

// An attempt that hangs times out, and is retried like one that fails.
Object.assign(api, { script: ['hang', 'fail'], calls: 0 });
assert.deepEqual([await rates.of('EUR'), api.calls], [1.25, 3]);

// The fifth failure in a row opens the breaker, which is then not retried.
Object.assign(api, { script: Array(9).fill('fail'), calls: 0 });
await assert.rejects(rates.of('EUR'), /The API is down/);
await assert.rejects(rates.of('EUR'), BrokenCircuitError);
await assert.rejects(rates.of('EUR'), BrokenCircuitError);
assert.equal(api.calls, 5);

Object.assign(api, { script: ['fail'], calls: 0 });
assert.deepEqual([await api.listCurrencies(), api.calls], [['EUR'], 2]);
await app.close();
