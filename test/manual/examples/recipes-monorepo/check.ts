import assert from 'node:assert/strict';
import { Module } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import { start } from '../support/application.js';
import { BillingModule, Invoices } from './libs/billing/src/billing.module.js';

@Module({ imports: [CdiModule.forRoot({ descriptor: {}, strict: true }), BillingModule] })
class AppModule {}

for (const [environment, expected] of Object.entries({ production: 'BankGateway', staging: 'SandboxGateway' })) {
  process.env.CDI_ENV = environment;
  const app = await start(AppModule);
  assert.equal(app.get(Invoices).gateway.constructor.name, expected);
  await app.close();
}
