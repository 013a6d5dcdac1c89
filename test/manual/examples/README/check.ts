import assert from 'node:assert/strict';
import { ForbiddenException } from '@nestjs/common';
import { BeanManager } from 'nestjs-cdi';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Orders } from './src/orders.js';
import { CurrentUser } from './src/security.js';

const app = await start(AppModule);
const cancelAs = (isAdmin: boolean) =>
  app.get(BeanManager).runInRequest(async () => {
    app.get(CurrentUser).isAdmin = isAdmin;
    return app.get(Orders).cancel(7);
  });

assert.equal(await cancelAs(true), 'Cancelled order 7');
await assert.rejects(cancelAs(false), ForbiddenException);
await app.close();
