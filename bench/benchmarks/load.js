/** An application has loaded Nest before it loads either, in its own module system. */
function contender(name, form) {
  const load = (what) => (form === 'require' ? `require('${what}')` : `await import('${what}')`);
  return `
    import assert from 'node:assert/strict';
    import { createRequire } from 'node:module';
    import { setTimeout } from 'node:timers/promises';
    import { cpuTime } from './cpu-time.js';
    import { finish } from './finish.js';
    const require = createRequire(import.meta.url);
    ${load('@nestjs/common')};
    ${load('@nestjs/core')};
    gc();
    // The collector's threads go on sweeping, and so do the compiler's with Nest's code.
    await setTimeout(300);
    const before = cpuTime();
    const loaded = ${load(name)};
    const spent = cpuTime() - before;
    // This package loads most of its code only now.
    const root = (loaded.CdiModule ?? loaded.ClsModule).forRoot();
    const withRoot = cpuTime() - before;
    assert.equal(root.module, loaded.CdiModule ?? loaded.ClsModule);
    finish({ 'load ms': spent / 1e6, 'with forRoot() ms': withRoot / 1e6 });
  `;
}

export const load = ['require', 'import'].map((form) => ({
  name: `load-${form}`,
  title: `${form} of the package, after Nest`,
  rounds: 11,
  contenders: Object.fromEntries(['nestjs-cls', 'nestjs-cdi'].map((name) => [name, () => contender(name, form)])),
  ratios: ['load ms', 'with forRoot() ms'].map((metric) => ({ of: 'nestjs-cdi', to: 'nestjs-cls', metric })),
}));
