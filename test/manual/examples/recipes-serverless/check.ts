import assert from 'node:assert/strict';
import { handler } from './src/handler.js';

process.env.CDI_ENV = 'staging';
assert.equal(await handler({ to: 'buyer@example.com' }), 'not sent');
