import { afterEach, beforeEach, jest } from '@jest/globals';
import { Injectable, Module, type ModuleMetadata, type Type } from '@nestjs/common';
import {
  Alternative,
  AroundInvoke,
  CdiModule,
  defineInterceptorBinding,
  defineStereotype,
  Interceptor,
  InvocationContext,
  type CdiFeatureOptions,
} from 'nestjs-cdi';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { closeAfterTest, compile, logged, type Setup } from '../../support/boot.js';

export const Marked = defineInterceptorBinding('Marked');
export const Mock = defineStereotype('Mock', [Alternative()]);

export function named<T extends object>(name: string, type: T): T {
  return Object.defineProperty(type, 'name', { value: name });
}

/** An interceptor that turns a result `x` into `mark(x)`, so that the result spells out the chain. */
export function marker(name: string, mark = name): Type {
  @Interceptor()
  @Marked()
  class Marker {
    @AroundInvoke() around(call: InvocationContext) {
      return `${mark}(${call.proceed()})`;
    }
  }
  return named(name, Marker);
}

/** A new class whose `run()` gives `x`, and is bound to the markers. */
export function target(name: string): Type<{ run(): string }> {
  @Injectable()
  class Target {
    @Marked() run() {
      return 'x';
    }
  }
  return named(name, Target);
}

export function moduleOf(name: string, metadata: ModuleMetadata, feature?: CdiFeatureOptions): Type {
  const imports = [...(feature ? [CdiModule.forFeature(feature)] : []), ...(metadata.imports ?? [])];
  @Module({ ...metadata, imports })
  class Feature {}
  return named(name, Feature);
}

export function has(app: { get(token: any): unknown }, token: unknown): boolean {
  try {
    app.get(token);
    return true;
  } catch {
    return false;
  }
}

export const warningCodes = () => logged.warn.map((warning) => /^\[(.+?)\]/.exec(warning)?.[1]);

export const intercepting = (...names: string[]) =>
  `<beans>\n  <interceptors>\n${names.map((name) => `    <class>${name}</class>\n`).join('')}  </interceptors>\n</beans>`;

export function write(files: Record<string, string>): void {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, content);
  }
}

/** Runs each test in an empty working directory, as if started by `node dist/main.js` with no environment set. */
export function inEmptyProject(): void {
  const start = process.cwd();
  let root: string;
  beforeEach(() => {
    root = realpathSync(mkdtempSync(path.join(tmpdir(), 'archives-')));
    process.chdir(root);
    jest.replaceProperty(process, 'argv', ['node', path.join(root, 'dist', 'main.js')]);
    jest.replaceProperty(process, 'env', {});
  });
  afterEach(() => {
    jest.restoreAllMocks();
    process.chdir(start);
    rmSync(root, { recursive: true });
  });
}

/** Starts an HTTP application, and gives a function from a route to its status. */
export async function serve(setup: Setup): Promise<(route: string) => Promise<number>> {
  const app = closeAfterTest((await compile(setup)).createNestApplication());
  await app.listen(0, '127.0.0.1');
  return async (route) => (await fetch(`${await app.getUrl()}/${route}`)).status;
}
