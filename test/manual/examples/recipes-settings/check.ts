import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Injectable, Module } from '@nestjs/common';
import { refusalOf, start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Mailer } from './src/mailer.js';
import { Setting } from './src/settings.js';

for (const name of ['SMTP_HOST', 'SMTP_PORT']) delete process.env[name];
process.env.SMTP_TLS = 'yes';
const { message } = await refusalOf(AppModule);
assert.equal(`${message.slice(message.indexOf('1)'))}\n`, readFileSync('problems.txt', 'utf8'));

@Injectable()
class HealthCheck {
  @Setting('SMTP_PORT') port!: number;
  @Setting('SMTP_PORT') text!: string;
}

@Module({ imports: [AppModule], providers: [HealthCheck] })
class WithHealthCheck {}

Object.assign(process.env, { SMTP_HOST: 'mail.test', SMTP_PORT: '25' });
for (const tls of [undefined, 'false']) {
  if (tls) process.env.SMTP_TLS = tls;
  else delete process.env.SMTP_TLS;
  const app = await start(WithHealthCheck);
  assert.deepEqual({ ...app.get(Mailer) }, { host: 'mail.test', port: 25, tls: !tls });
  assert.deepEqual({ ...app.get(HealthCheck) }, { port: 25, text: '25' });
  await app.close();
}
