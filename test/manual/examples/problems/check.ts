import assert from 'node:assert/strict';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { Module, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CdiModule, DeploymentError } from 'nestjs-cdi';
import { Pool } from 'pg';
import { startPostgres } from '../../../services/support/postgres.js';
import { refusalOf, start } from '../support/application.js';
import { AppModule as StrictModule } from './src/app.module.js';
import { SecurityInterceptor } from './src/shop.js';

const page = readFileSync('../../../../../docs/problems.md', 'utf8');
const sections = [...page.matchAll(/^### (.*)\n\n(.*)/gm)].map(([, code, opening]) => ({ code, opening }));

const DESCRIPTORS_NOT_SHOWN: Record<string, string[]> = {
  'descriptor-not-found': ['beans.xml'],
  'renamed-descriptor': ['beans.xml'],
  'shared-descriptor': ['beans.xml'],
  'environment-without-descriptor': ['beans.xml', 'beans.staging.xml'],
};

/** The application that the page promises around an example that shows no `AppModule`. */
function moduleAround(providers: Type[], folder: string): Type {
  const descriptor = existsSync(`${folder}/beans.xml`) ? `${folder}/beans.xml` : {};
  @Module({ imports: [CdiModule.forRoot({ descriptor })], providers: [SecurityInterceptor, ...providers] })
  class AppModule {}
  return AppModule;
}

/** What webpack does to the file that `new URL()` names. test/toolchains runs the real one. */
function renameAsABundlerWould(folder: string): void {
  const bundled = '3f9a1c0b7d2e4a65.xml';
  renameSync(`${folder}/beans.xml`, `${folder}/${bundled}`);
  writeFileSync(`${folder}/app.js`, readFileSync(`${folder}/app.js`, 'utf8').replace('beans.xml', bundled));
}

async function outcomeOf(code: string, side: 'cause' | 'fix') {
  const folder = path.resolve('cases', code, side);
  assert.ok(existsSync(folder), 'It has no example. Show its cause and its fix in a diff block.');
  for (const file of DESCRIPTORS_NOT_SHOWN[code] ?? []) writeFileSync(`${folder}/${file}`, '<beans />');
  if (code === 'renamed-descriptor') renameAsABundlerWould(folder);
  const { classes = {} } = existsSync(`${folder}/app.js`) ? await import(pathToFileURL(`${folder}/app.js`).href) : {};
  const warnings: string[] = [];
  const logger = { log() {}, error() {}, warn: (message: unknown) => warnings.push(String(message)) };
  const module = classes.AppModule ?? moduleAround(Object.values(classes), folder);
  try {
    const app = await NestFactory.createApplicationContext(module, { logger, abortOnError: false });
    // The one example that connects.
    const pool = code === 'durable-in-process' ? app.get(Pool) : undefined;
    await app.close();
    await pool?.end();
    return { errors: [], warnings };
  } catch (error) {
    if (!(error instanceof DeploymentError)) throw error;
    return { errors: error.problems.map(({ message, code }) => `[${code}] ${message}`), warnings };
  }
}

const codesOf = (messages: string[]) => [...new Set(messages.map((message) => /\[([a-z-]+)\]/.exec(message)?.[1]))];

async function check(code: string, isWarning: boolean) {
  const { errors, warnings } = await outcomeOf(code, 'cause');
  const reported = isWarning ? { errors: [], warnings: [code] } : { errors: [code], warnings: [] };
  assert.deepEqual(
    { errors: codesOf(errors), warnings: codesOf(warnings) },
    reported,
    `Its example should give that ${isWarning ? 'warning' : 'error'} alone, and gave:\n${[...errors, ...warnings].join('\n')}`,
  );
  const remaining = Object.values(await outcomeOf(code, 'fix')).flat();
  assert.deepEqual(remaining, [], `Its fix leaves:\n${remaining.join('\n')}`);
}

assert.equal((await refusalOf(StrictModule)).problems[0].code, 'unserved-binding');
process.env.CDI_ENV = 'test';
await (await start(StrictModule)).close();
delete process.env.CDI_ENV;

const failures: string[] = [];
const postgres = await startPostgres();
try {
  process.env.DATABASE_URL = postgres.url;
  for (const { code, opening } of sections) {
    await check(code, opening.startsWith('Warning')).catch((error) => failures.push(`${code}: ${error.message}`));
  }
} finally {
  await postgres.stop();
}
assert.ok(sections.length > 0);
if (failures.length > 0) console.error(failures.join('\n\n'));
process.exitCode = failures.length > 0 ? 1 : 0;
