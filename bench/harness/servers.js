import path from 'node:path';
import { build } from 'esbuild';

/** Starts a throwaway server on loopback with the tests' own helpers, which are TypeScript. */
async function start(file, name) {
  const entry = path.join(import.meta.dirname, '../../test/services/support', file);
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'esm',
  });
  const helpers = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  return helpers[name]();
}

export const startRedis = () => start('redis.ts', 'startRedis');
export const startPostgres = () => start('postgres.ts', 'startPostgres');
