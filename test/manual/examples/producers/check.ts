import assert from 'node:assert/strict';
import { Injectable, Logger } from '@nestjs/common';
import { Pool } from 'pg';
import { moduleOf, start } from '../support/application.js';
import { Loggers } from './src/loggers.js';
import { Pools } from './src/pools.js';
import { Settings } from './src/settings.js';

@Injectable()
class Orders {
  constructor(
    readonly pool: Pool,
    readonly logger: Logger,
  ) {}
}

const app = await start(moduleOf({ providers: [Settings, Pools, Loggers, Orders] }));
const { pool, logger } = app.get(Orders);
assert.equal(pool.options.connectionString, new Settings().databaseUrl);
assert.equal(Reflect.get(logger, 'context'), 'Orders');
assert.equal(Reflect.get(app.get(Logger), 'context'), 'App');
assert.equal(pool.ended, false);
await app.close();
assert.equal(pool.ended, true);
