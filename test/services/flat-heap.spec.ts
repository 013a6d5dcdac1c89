import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { compiledApplication } from './support/compiled-application.js';

it.each(['request contexts', 'events', 'lookups'])('keeps the heap flat across a million %s', (work) => {
  const { node } = compiledApplication({ 'main.ts': readFileSync('test/services/heap/work-long.ts', 'utf8') });
  const { code, out, err } = node(['--expose-gc', 'main.js', work]);
  expect([code, err]).toEqual([0, '']);
  const { done, growth } = JSON.parse(out);
  expect(done).toBe(1_100_000);
  // Keeping so much as one pointer each time would take 8 MB. A full cache takes less.
  expect(growth).toBeLessThan(2 * 2 ** 20);
});
