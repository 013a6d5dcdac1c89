import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { findApplicationFile } from '../../lib/cli/application-file.js';

const checkout = process.cwd();
let folder: string;

beforeEach(() => process.chdir((folder = realpathSync(mkdtempSync(path.join(tmpdir(), 'default-file-'))))));
afterEach(() => {
  process.chdir(checkout);
  rmSync(folder, { recursive: true });
});

function create(config: object | undefined, ...files: string[]) {
  if (config) writeFileSync('nest-cli.json', JSON.stringify(config));
  for (const file of files) {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, '');
  }
}

const MONOREPO = {
  root: 'apps/shop',
  sourceRoot: 'apps/shop/src',
  compilerOptions: { builder: 'rspack' },
  projects: { admin: { root: 'apps/admin', sourceRoot: 'apps/admin/src', entryFile: 'server' } },
};

describe('the file that the command inspects by default', () => {
  it.each([
    [{}, ['dist/main.js', 'dist/app.module.js'], undefined, { file: 'dist/main.js', fallback: 'dist/app.module.js' }],
    [{ entryFile: 'worker' }, ['dist/src/worker.js', 'dist/src/main.js'], undefined, { file: 'dist/src/worker.js' }],
    [{}, ['dist/src/app.module.js'], undefined, { file: 'dist/src/app.module.js' }],
    [undefined, ['dist/main.js', 'dist/app.module.js'], undefined, { file: 'dist/app.module.js' }],
    [MONOREPO, ['dist/main.js', 'dist/apps/shop/main.js'], undefined, { file: 'dist/apps/shop/main.js' }],
    [MONOREPO, ['dist/apps/shop/main.js', 'dist/apps/admin/server.js'], 'admin', { file: 'dist/apps/admin/server.js' }],
  ])('follows nest-cli.json (%#)', (config, files, project, expected) => {
    create(config, ...files);
    expect(findApplicationFile(undefined, project, false)).toEqual(expected);
  });

  it('is in the outDir that the project inherits', () => {
    create({}, 'build/main.js', 'dist/main.js', 'node_modules/.keep');
    symlinkSync(path.join(checkout, 'node_modules/typescript'), 'node_modules/typescript', 'junction');
    writeFileSync('tsconfig.json', '{ "compilerOptions": { /* "outDir": "dist", */ "outDir": "build" } }');
    writeFileSync('tsconfig.build.json', '{ "extends": "./tsconfig.json" }');
    expect(findApplicationFile(undefined, undefined, false).file).toBe('build/main.js');
  });

  it('is the root module when an export is named', () => {
    create({}, 'dist/main.js', 'dist/app.module.js');
    expect(findApplicationFile(undefined, undefined, true)).toEqual({ file: 'dist/app.module.js' });
  });

  it('has to be built first', () => {
    expect(() => findApplicationFile(undefined, undefined, false)).toThrow(/dist.main\.js.* Build the application/);
  });
});
