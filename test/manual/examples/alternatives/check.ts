import assert from 'node:assert/strict';
import { moduleOf, start } from '../support/application.js';
import { LoggingMailer } from './src/logging-mailer.js';
import { FakeMailer, Mailer, SmtpMailer } from './src/mailers.js';

const providers = [SmtpMailer, FakeMailer];
const descriptor = new URL('./src/beans.test.xml', import.meta.url);
let started = 0;
Object.assign(SmtpMailer.prototype, { onModuleInit: () => started++ });

const underTest = await start(moduleOf({ providers }, { descriptor, environment: 'test' }));
assert.ok(underTest.get(Mailer) instanceof FakeMailer);
assert.equal(started, 0);

const usual = await start(moduleOf({ providers }));
assert.ok(usual.get(Mailer) instanceof SmtpMailer);
assert.equal(started, 1);

const specialized = await start(moduleOf({ providers: [...providers, LoggingMailer] }));
assert.ok(specialized.get(Mailer) instanceof LoggingMailer);
assert.ok(specialized.get(SmtpMailer) instanceof LoggingMailer);
