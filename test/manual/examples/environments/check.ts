import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { start } from '../support/application.js';
import { AppModule, Payments } from './src/app.module.js';
import { cdi } from './src/cdi.js';

@Module({ imports: [cdi], providers: Reflect.getMetadata('providers', AppModule) })
class ByReference {}

for (const [module, environment, expected] of [
  [AppModule, 'production', 'CardPayments'],
  [AppModule, 'staging', 'SandboxPayments'],
  [ByReference, 'production', 'CardPayments'],
  [ByReference, 'staging', 'SandboxPayments'],
  [ByReference, 'test', 'SandboxPayments'],
] as const) {
  process.env.CDI_ENV = environment;
  const app = await start(module);
  assert.equal(app.get(Payments).constructor.name, expected);
  await app.close();
}
