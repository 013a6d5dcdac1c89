import assert from 'node:assert/strict';
import { Logger, Module } from '@nestjs/common';
import { BeanManager, CdiModule } from 'nestjs-cdi';
import { refusalOf, start } from '../support/application.js';
import { SlowCallsModule } from './slow-calls/src/index.js';
import { AppModule, Reports } from './src/app.module.js';

const warnings = [];
Logger.warn = (message) => void warnings.push(message);
const app = await start(AppModule);
await app.get(Reports).monthly();
assert.deepEqual(warnings, ['Reports.monthly is slow']);
await app.close();

const library = () => SlowCallsModule.forRoot({ report() {} });

@Module({ imports: [library()], providers: [Reports] })
class WithoutRoot {}
assert.equal((await refusalOf(WithoutRoot)).problems[0].code, 'missing-root');

const descriptor = { interceptors: ['acme.slowcalls.SlowCallsInterceptor'] };
@Module({ imports: [CdiModule.forRoot({ descriptor, strict: true }), library()], providers: [Reports] })
class Listing {}
const listing = await start(Listing);
const { beans } = listing.get(BeanManager).describe();
assert.equal(beans.find(({ label }) => label === 'Reports').methods[0].chain[0].enabledBy, 'the descriptor option');
await listing.close();
