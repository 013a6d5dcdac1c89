/**
 * Contenders are generated as source text. Classes made by calling one function many times would share their code, and
 * what V8 has learnt about it, as the classes of a real application do not.
 */
export const range = (count) => Array.from({ length: count }, (_, index) => index);

export const lines = (count, write) => range(count).map(write).join('\n');

export const names = (count, prefix) => range(count).map((index) => `${prefix}${index}`);

/** Enough for every call site that a library shares between beans to be megamorphic. */
export const CLASSES = 20;

/** The compiler drops the names that a contender does not use, so a peer never loads this package. */
export const IMPORTS = `
  import assert from 'node:assert/strict';
  import { Controller, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import {
    Any, AroundInvoke, BeanManager, CdiModule, defineInterceptorBinding, defineQualifier, Event, Instance,
    Interceptor, InvocationContext, Lookup, Observes, PostConstruct, RequestScoped,
  } from 'nestjs-cdi';
  import { cpuTime } from './cpu-time.js';
  import { finish } from './finish.js';
  import { timeEach } from './time-each.js';
`;

/** Declares `app`, a running application. */
export const started = ({ imports = [], providers = [] }) => `
  @Module({ imports: [${imports}], providers: [${providers}] })
  class Root {}
  const app = await NestFactory.createApplicationContext(Root, { logger: ['error', 'warn'] });
`;
