import { describe, expect, it } from '@jest/globals';
import { compiledApplication } from './support/compiled-application.js';

/** Loads the package in both ways, in the given order, and starts an application with a part from each. */
const mixed = (order: string[]) => `
  import { createRequire } from 'node:module';
  const ways = { require: createRequire(import.meta.url), import: (name) => import(name) };
  const first = await ways.${order[0]}('nestjs-cdi');
  const second = await ways.${order[1]}('nestjs-cdi');
  const { CdiPgModule } = await ways.${order[1]}('nestjs-cdi/pg');
  const { NestFactory } = await import('@nestjs/core');
  const app = await NestFactory.createApplicationContext(first.CdiModule.forRoot({ descriptor: {} }), { logger: false });
  const differing = Object.keys(first).filter((name) => first[name] !== second[name]);
  console.log(JSON.stringify([app.get(second.BeanManager) instanceof first.BeanManager, differing, typeof CdiPgModule]));
`;

describe('the built package', () => {
  it.each([
    ['require', 'import'],
    ['import', 'require'],
  ])('is one copy when it is loaded by %s and then by %s', (...order) => {
    const { out } = compiledApplication({ 'main.js': mixed(order) }).node(['main.js']);
    expect(JSON.parse(out)).toEqual([true, [], 'function']);
  });

  it('requires no peer when it is imported, as a loader may be unable to', () => {
    const { node } = compiledApplication({
      'main.js': `
        import Module from 'node:module';
        const required = new Set();
        const { require } = Module.prototype;
        Module.prototype.require = function (name) {
          if (this.filename.includes('/dist/esm/')) required.add(name);
          return require.call(this, name);
        };
        const { parseBeansXml } = await import('nestjs-cdi');
        await import('nestjs-cdi/pg');
        const before = [...required];
        parseBeansXml('<beans/>');
        console.log(JSON.stringify([before, [...required]]));`,
    });
    expect(JSON.parse(node(['main.js']).out)).toEqual([[], ['fast-xml-parser']]);
  });
});
