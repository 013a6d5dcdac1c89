import assert from 'node:assert/strict';
import { Injectable } from '@nestjs/common';
import { Transactional, TransactionInterceptor, Transactions } from 'nestjs-cdi';
import pg from 'pg';
import { startPostgres } from '../../../services/support/postgres.js';
import { moduleOf, start } from '../support/application.js';
import { PoolDriver } from './src/pool-driver.js';

@Injectable()
class Within {
  @Transactional({ retries: 1, isolation: 'serializable' }) async retrying(work) {
    return work();
  }
  @Transactional({ propagation: 'nested' }) async nested(work) {
    return work();
  }
  @Transactional({ readOnly: true }) async readOnly(work) {
    return work();
  }
}

const server = await startPostgres();
const pool = new pg.Pool({ connectionString: server.url }).on('error', () => undefined);
try {
  await pool.query('CREATE TABLE orders (id integer PRIMARY KEY)');
  const providers = [PoolDriver, TransactionInterceptor, Within, { provide: pg.Pool, useValue: pool }];
  const app = await start(moduleOf({ providers }, { descriptor: { interceptors: [TransactionInterceptor] } }));
  const within = app.get(Within);
  const query = (text: string) => app.get<Transactions<any>>(Transactions).current.query(text);
  const insert = (id: number) => query(`INSERT INTO orders VALUES (${id})`);
  let attempts = 0;

  await within.retrying(async () => {
    await insert(++attempts);
    if (attempts === 1) await query('DO $$ BEGIN RAISE serialization_failure; END $$');
    await assert.rejects(
      within.nested(() => insert(3).then(() => insert(2))),
      /duplicate key/,
    );
    await within.nested(() => insert(4));
  });
  await assert.rejects(
    within.readOnly(() => insert(5)),
    /read-only/,
  );

  assert.deepEqual((await pool.query('TABLE orders')).rows, [{ id: 2 }, { id: 4 }]);
} finally {
  await pool.end();
  await server.stop();
}
