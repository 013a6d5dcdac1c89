import assert from 'node:assert/strict';
import { BeanManager } from 'nestjs-cdi';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { CurrentUser } from './src/current-user.js';
import { Database } from './src/database.js';
import { Refunds } from './src/refunds.js';

const app = await start(AppModule);
const database = app.get(Database);
await database.query('CREATE TABLE refunds (order_id int, cents int)');
await database.query(
  "CREATE TABLE audit_log (user_id text CHECK (user_id <> 'unloggable'), action text, target text, outcome text)",
);

const refund = (user, orderId, cents) =>
  app.get(BeanManager).runInRequest(() => {
    app.get(CurrentUser).id = user;
    return app.get(Refunds).refund(orderId, cents);
  });
await Promise.all([
  refund('user-1', 1, 500),
  assert.rejects(refund('user-2', 2, 50_000), /more than was paid/),
  assert.rejects(refund('unloggable', 3, 500), /check constraint/),
]);

assert.deepEqual(await database.query('SELECT order_id FROM refunds'), [{ order_id: 1 }]);
assert.deepEqual((await database.query('SELECT * FROM audit_log ORDER BY target')).map(Object.values), [
  ['user-1', 'refund', '1', 'committed'],
  ['user-2', 'refund', '2', 'rolled back'],
]);
await app.close();
