import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8');

// The other drivers in that folder were in the manual of 0.1.0. Applications have copied them, so they stay as they are.
it('the manual shows the driver for @nestjs-cls/transactional exactly as it is tested', () => {
  expect(read('../../docs/transaction-drivers.md')).toContain(
    `file=cls-driver.ts\n${read('drivers/cls-driver.ts')}\`\`\``,
  );
});
