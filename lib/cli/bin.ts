#!/usr/bin/env node
// The command is built as ESM only, so here it may find its neighbours through import.meta.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { snapshotInProcess } from './probe-process.js';
import { run } from './run.js';

const beside = (file: string) => fileURLToPath(new URL(file, import.meta.url));
const read = (file: string) => readFileSync(beside(file), 'utf8');

// `nestjs-cdi explain X | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

void run(process.argv.slice(2), {
  snapshot: (request) => snapshotInProcess(request, beside('probe.js')),
  version: () => (JSON.parse(read('../../../package.json')) as { version: string }).version,
  reportAssets: () => ({ script: read('report-script.js'), styles: read('report-styles.css') }),
  print: (text) => process.stdout.write(`${text}\n`),
  printError: (text) => process.stderr.write(`${text}\n`),
  hasColours: process.stdout.isTTY && process.stdout.hasColors(),
}).then((code) => (process.exitCode = code));
