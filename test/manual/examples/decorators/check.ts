import assert from 'node:assert/strict';
import { start } from '../support/application.js';
import { Account } from './src/accounts.js';
import { AppModule } from './src/app.module.js';

const app = await start(AppModule);
app.get(Account).withdraw(10);
assert.equal(app.get(Account).balance(), 89);
await app.close();
