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
          if (this.filename.includes('/dist/esm/') && !name.startsWith('.')) required.add(name);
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

  /** Runs the statements in an application with common features, and gives the parts that were loaded by then. */
  function partsLoadedBy(statements: string) {
    const { node } = compiledApplication({
      'beans.xml': '<beans/>',
      'main.ts': `
        import { createRequire } from 'node:module';
        import { Injectable, Module } from '@nestjs/common';
        import { NestFactory } from '@nestjs/core';
        import * as cdi from 'nestjs-cdi';
        const Timed = cdi.defineInterceptorBinding('Timed');
        class Ping {}
        @cdi.Interceptor() @Timed() @cdi.Priority(1)
        class Timer { @cdi.AroundInvoke() time(call: cdi.InvocationContext) { return call.proceed(); } }
        @cdi.RequestScoped() class User { name = 'Ada'; }
        @Injectable() class Greeter {
          constructor(readonly user: User) {}
          @Timed() greet() { return this.user.name; }
          hear(@cdi.Observes() _: Ping) {}
        }
        async function start(options = {}, providers = [Timer, User, Greeter]) {
          @Module({ imports: [cdi.CdiModule.forRoot({ descriptor: {}, ...options })], providers }) class Root {}
          const app = await NestFactory.createApplicationContext(Root, { logger: false, abortOnError: false });
          const beans = app.get(cdi.BeanManager);
          await beans.runInRequest(() => app.get(Greeter).greet());
          await beans.event().fire(new Ping());
          return beans;
        }
        ${statements};
        const files = Object.keys(createRequire(import.meta.url).cache);
        console.log(JSON.stringify(files.flatMap((file) => /parts.([\\w-]+)\\.cjs$/.exec(file)?.[1] ?? [])));`,
    });
    return JSON.parse(node(['main.js']).out);
  }

  it.each([
    ['annotations alone', '', []],
    ['an application', 'await start()', ['container']],
    ['beans.xml', "await start({ descriptor: 'beans.xml' })", ['container', 'xml']],
    ['a problem', 'await start({}, [Timer, Greeter]).catch(() => {})', ['container', 'explanations']],
    ['describe()', '(await start()).describe()', ['container', 'description', 'explanations']],
    ['an extension', "await start({ extensions: [{ name: 'idle', enhance() {} }] })", ['container', 'extensions']],
  ])('loads only the parts that are needed for %s', (_, statements, parts) => {
    expect(partsLoadedBy(statements)).toEqual(parts);
  });
});
