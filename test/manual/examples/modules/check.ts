import assert from 'node:assert/strict';
import { NestFactory } from '@nestjs/core';
import { AppModule, Quotes } from './src/app.module.js';
import { FlatTaxes, Invoicing, NoTaxes } from './src/billing/beans.js';

const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
assert.ok(app.get(Invoicing).taxes instanceof NoTaxes);
assert.ok(app.get(Quotes).taxes instanceof FlatTaxes);
await app.close();
