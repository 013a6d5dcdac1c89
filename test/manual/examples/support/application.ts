import assert from 'node:assert/strict';
import { Module, type INestApplication, type ModuleMetadata, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CdiModule, DeploymentError, type CdiOptions } from 'nestjs-cdi';

const QUIET = { logger: false, abortOnError: false } as const;

/** Starts an application without HTTP. */
export const start = (module: Type) => NestFactory.createApplicationContext(module, QUIET);

/** Serves an application on a free loopback port. */
export async function serve(module: Type, prepare?: (app: INestApplication) => void) {
  const app = await NestFactory.create(module, { ...QUIET, forceCloseConnections: true });
  prepare?.(app);
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  return { app, request: (path: string, init?: RequestInit) => fetch(url + path, init) };
}

/** The error with which an application refuses to start. */
export async function refusalOf(module: Type): Promise<DeploymentError> {
  const outcome = await start(module).then(
    (app) => app.close(),
    (error: unknown) => error,
  );
  assert.ok(outcome instanceof DeploymentError, `Expected a DeploymentError, and got ${String(outcome)}`);
  return outcome;
}

/** A root module for a page that shows only its classes. */
export function moduleOf({ providers, controllers }: ModuleMetadata, options?: CdiOptions): Type {
  @Module({ imports: [CdiModule.forRoot({ strict: true, ...options })], providers, controllers })
  class AppModule {}
  return AppModule;
}
