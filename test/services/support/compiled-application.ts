import { spawnSync } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll } from '@jest/globals';
import ts from 'typescript';

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true })));

export const SHOP = Object.fromEntries(
  readdirSync('test/cli/shop').map((file) => [`dist/${file}`, readFileSync(`test/cli/shop/${file}`, 'utf8')]),
);

/** Lays out a built project that has the library installed. A `.ts` file is written as `.js`. */
export function compiledApplication(files: Record<string, string>, type: 'module' | 'commonjs' = 'module') {
  const folder = realpathSync(mkdtempSync(path.join(tmpdir(), 'cdi-command-')));
  folders.push(folder);
  const compilerOptions = {
    module: type === 'module' ? ts.ModuleKind.ES2022 : ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2023,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  for (const [name, source] of Object.entries({ ...files, 'package.json': JSON.stringify({ type }) })) {
    const file = path.join(folder, name.replace(/\.ts$/, '.js'));
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, name.endsWith('.ts') ? ts.transpileModule(source, { compilerOptions }).outputText : source);
  }
  mkdirSync(path.join(folder, 'node_modules'));
  symlinkSync(path.resolve('.'), path.join(folder, 'node_modules/nestjs-cdi'), 'junction');
  symlinkSync(path.resolve('node_modules/@nestjs'), path.join(folder, 'node_modules/@nestjs'), 'junction');

  const node = (args: string[], variables = {}) => {
    const env = { ...process.env, NODE_ENV: undefined, CDI_ENV: undefined, ...variables };
    const { status, stdout, stderr } = spawnSync(process.execPath, args, {
      cwd: folder,
      env,
      encoding: 'utf8',
      timeout: 120_000,
    });
    return { code: status, out: stdout, err: stderr };
  };
  const bin = path.resolve(JSON.parse(readFileSync('package.json', 'utf8')).bin['nestjs-cdi']);
  return { folder, node, run: (line: string, variables = {}) => node([bin, ...line.split(' ')], variables) };
}
