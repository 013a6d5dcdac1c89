import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { compiledApplication } from './support/compiled-application.js';

it('keeps the heap flat while 500 applications start, work and close', () => {
  const { node } = compiledApplication({ 'main.ts': readFileSync('test/services/heap/start-many.ts', 'utf8') });
  // V8 would otherwise go on adding and dropping compiled code, which is on the heap too.
  const { code, out, err } = node(['--expose-gc', '--no-opt', '--no-sparkplug', '--no-flush-bytecode', 'main.js']);
  expect([code, err]).toEqual([0, '']);
  const { started, work, kept, bytesEach } = JSON.parse(out);
  expect([started, work]).toEqual([500, 500 * 4]);
  // V8's inline caches may still point at the last ones.
  expect(kept).toBeLessThanOrEqual(2);
  expect(bytesEach).toBeLessThan(2048);
});
