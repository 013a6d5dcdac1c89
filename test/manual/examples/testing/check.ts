import assert from 'node:assert/strict';
import { expect } from 'expect';

const tests: (() => Promise<void>)[] = [];
Object.assign(globalThis, { expect, it: (_name: string, test: () => Promise<void>) => tests.push(test) });
process.env.NODE_ENV = 'test';
await import('./test/checkout.spec.js');
await import('./test/security.spec.js');

assert.equal(tests.length, 2);
for (const test of tests) await test();
