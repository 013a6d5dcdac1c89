import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** The tables of schema.prisma, for PostgreSQL and MariaDB alike. `prisma migrate` would need an engine. */
export const TABLES = 'CREATE TABLE IF NOT EXISTS items (id integer PRIMARY KEY, name varchar(100))';

const here = fileURLToPath(new URL('.', import.meta.url));
const prismaPackage = join(here, '../node_modules/prisma');

// Prisma would otherwise download a schema engine, which generating does not use, and report its use.
const OFFLINE = { CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: '/bin/true', PRISMA_HIDE_UPDATE_MESSAGE: '1' };

/** The generated module, with `PrismaClient` and `Prisma`. The first call in a checkout generates it. */
export async function loadPrisma(provider: 'postgresql' | 'mysql' = 'postgresql') {
  const schema = (await readFile(join(here, 'schema.prisma'), 'utf8')).replace('"postgresql"', `"${provider}"`);
  const { version } = JSON.parse(await readFile(join(prismaPackage, 'package.json'), 'utf8'));
  const digest = createHash('sha256').update(`${version}\n${schema}`).digest('hex').slice(0, 12);
  const folder = join(here, 'generated', `${provider}-${digest}`);
  if (!existsSync(folder)) await generate(schema, folder);
  return import(join(folder, 'client/client.ts'));
}

/** Generates beside `folder` and then renames, so that a parallel worker never sees half a client. */
async function generate(schema: string, folder: string): Promise<void> {
  await mkdir(join(here, 'generated'), { recursive: true });
  const draft = await mkdtemp(`${folder}-draft-`);
  try {
    await writeFile(join(draft, 'schema.prisma'), schema);
    const args = [join(prismaPackage, 'build/index.js'), 'generate', '--schema=schema.prisma', '--no-hints'];
    await promisify(execFile)(process.execPath, args, { cwd: draft, env: { ...process.env, ...OFFLINE } });
    await rename(draft, folder).catch((error) => {
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
