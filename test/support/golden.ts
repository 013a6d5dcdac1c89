import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from '@jest/globals';

/** Compares text with a file. `UPDATE_GOLDEN=1 npm test` rewrites the files, whose diff is then there to be read. */
export function expectGolden(text: string, file: string): void {
  if (process.env.UPDATE_GOLDEN === '1') writeFileSync(file, `${text}\n`);
  expect(`${text}\n`).toBe(readFileSync(file, 'utf8').replaceAll('\r\n', '\n'));
}
