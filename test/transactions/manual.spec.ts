import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8');

it('the manual shows exactly the drivers that are tested', () => {
  const blocks = read('../../docs/transaction-drivers.md').matchAll(/^```ts no-run file=(\S+)\n(.*?)^```$/gms);
  const tested = readdirSync(new URL('drivers', import.meta.url)).map((name) => [name, read(`drivers/${name}`)]);

  expect(tested).toHaveLength(4);
  expect(Object.fromEntries([...blocks].map(([, name, code]) => [name, code]))).toEqual(Object.fromEntries(tested));
});
