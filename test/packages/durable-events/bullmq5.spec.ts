import { expect, it, jest } from '@jest/globals';
import * as bullmq5 from 'bullmq5';

jest.unstable_mockModule('bullmq', () => bullmq5);
await import('./bullmq-suite.js');

it('runs on BullMQ 5', async () => {
  expect((await import('bullmq')).Queue.prototype).not.toHaveProperty('getBackend');
});
