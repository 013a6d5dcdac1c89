import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';

const MODULES = path.join(import.meta.dirname, '../node_modules');

// Prisma would otherwise download a schema engine, which generating does not use, and report its use.
const OFFLINE = { CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: '/bin/true', PRISMA_HIDE_UPDATE_MESSAGE: '1' };

/** Generates a client for these models on PostgreSQL, and returns the file to import. */
export function generatePrisma(models) {
  const folder = path.join(MODULES, '.cache/prisma');
  mkdirSync(folder, { recursive: true });
  const schema = `
    generator client {
      provider = "prisma-client-js"
      output   = "./client"
    }
    datasource db {
      provider = "postgresql"
    }
    ${models}`;
  writeFileSync(path.join(folder, 'schema.prisma'), schema);
  const args = [path.join(MODULES, 'prisma/build/index.js'), 'generate', '--schema=schema.prisma', '--no-hints'];
  execFileSync(process.execPath, args, { cwd: folder, env: { ...process.env, ...OFFLINE } });
  return path.join(folder, 'client/index.js');
}
