// Packs the library, then builds, installs and runs applications with it outside the checkout.
// Arguments choose among the tests: node test/toolchains/run.js rspack pnpm
import { availableParallelism } from 'node:os';
import { adoption } from './adoption.js';
import { builders } from './builders.js';
import { installers } from './installers.js';

const tests = { ...installers, ...builders, ...adoption };
const pending = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(tests);
const unknown = pending.find((name) => !Object.hasOwn(tests, name));
if (unknown) throw new Error(`There is no test "${unknown}". Choose among ${Object.keys(tests).join(', ')}.`);

const total = pending.length;
const failed = [];

async function runPending() {
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    const start = Date.now();
    try {
      await tests[name]();
      console.log(`ok      ${name} (${Math.round((Date.now() - start) / 1000)} s)`);
    } catch (error) {
      failed.push(name);
      console.log(`FAILED  ${name}\n${error.stack}\n`);
    }
  }
}

const atOnce = Number(process.env.TOOLCHAINS_AT_ONCE ?? Math.min(availableParallelism(), 4));
await Promise.all(Array.from({ length: atOnce }, runPending));
console.log(failed.length === 0 ? `All ${total} passed.` : `${failed.length} of ${total} failed: ${failed.join(', ')}`);
process.exitCode = failed.length === 0 && pending.length === 0 ? 0 : 1;
