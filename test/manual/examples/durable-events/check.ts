import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { Pool } from 'pg';
import { startPostgres } from '../../../services/support/postgres.js';
import { until } from '../../../services/support/until.js';
import { start } from '../support/application.js';
import { Checkout } from './src/orders.js';
import { retryInOutbox } from './src/retry-failed.js';

const postgres = await startPostgres();
try {
  process.env.DATABASE_URL = postgres.url;
  const { AppModule } = await import('./src/app.module.js');
  const app = await start(AppModule);
  const pool = app.get(Pool);
  await pool.query('CREATE TABLE orders (id text PRIMARY KEY)');
  const printed = mock.method(console, 'log', () => undefined).mock;

  await app.get(Checkout).place('A-17');
  await until(() => printed.callCount() === 1);
  assert.deepEqual(printed.calls[0]?.arguments, ['Confirming A-17']);

  const event = JSON.stringify({ version: 1, type: 'OrderPlaced', qualifiers: [], payload: { id: 'A-18' } });
  const { rows } = await pool.query<{ id: string }>(
    `INSERT INTO pgboss.job (name, state, data) VALUES ('cdi-events', 'failed', $1) RETURNING id`,
    [{ observer: 'confirmation', event }],
  );
  await retryInOutbox(
    postgres.url,
    rows.map(({ id }) => id),
  );
  await until(() => printed.callCount() === 2);
  assert.deepEqual(printed.calls[1]?.arguments, ['Confirming A-18']);

  await app.close();
  await pool.end();
} finally {
  await postgres.stop();
}
