import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { CdiModule } from 'nestjs-cdi';
import { PATCHES } from '../../lib/nest/internals/patch-list.js';

describe('the patches to Nest', () => {
  it('are those that the manual lists, for the reasons that it gives', () => {
    const [, section] = readFileSync('docs/compatibility.md', 'utf8').split('## The internals of Nest');
    const rows = [...section.matchAll(/^\| `([\w.]+)` +\| (.*?) +\|$/gm)].map(([, name, reason]) => [name, reason]);
    expect(rows).toEqual(Object.entries(PATCHES));
  });

  it('are all in use', () => {
    const source = readdirSync('lib/nest/internals')
      .filter((file) => file !== 'patch-list.ts')
      .map((file) => readFileSync(`lib/nest/internals/${file}`, 'utf8'))
      .join();
    expect(Object.keys(PATCHES).filter((name) => !source.includes(`'${name}'`))).toEqual([]);
  });

  it('stop start-up if a method is missing', async () => {
    @Module({ imports: [CdiModule.forRoot()] })
    class Root {}
    const adapter = Object.assign(new ExpressAdapter(), { createMiddlewareFactory: undefined });
    await expect(NestFactory.create(Root, adapter, { logger: false, abortOnError: false })).rejects.toThrow(
      'does not support this version of Nest, which has no HttpServer.createMiddlewareFactory()',
    );
  });
});
