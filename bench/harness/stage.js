import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';

const BENCH = path.join(import.meta.dirname, '..');
const MODULES = path.join(BENCH, 'node_modules');

const COMPILER_OPTIONS = {
  module: ts.ModuleKind.ES2022,
  target: ts.ScriptTarget.ES2023,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

const readJson = (...segments) => JSON.parse(readFileSync(path.join(...segments), 'utf8'));

export function versionOf(name) {
  return existsSync(path.join(MODULES, name)) ? readJson(MODULES, name, 'package.json').version : undefined;
}

export function installPeers() {
  const { packages } = readJson(BENCH, 'package-lock.json');
  const isCurrent = (name) => versionOf(name) === packages[`node_modules/${name}`].version;
  if (Object.keys(packages[''].dependencies).every(isCurrent)) return;
  execSync('npm ci --no-audit --no-fund --ignore-scripts', { cwd: BENCH, stdio: 'inherit' });
}

/**
 * A folder in which the contenders run. It has a copy of the built package, since through a link the package would
 * load the root project's Nest, and not the one that the peers use.
 */
export class Stage {
  #programs = 0;

  constructor(dist) {
    mkdirSync(path.join(MODULES, '.cache'), { recursive: true });
    this.folder = mkdtempSync(path.join(MODULES, '.cache/stage-'));
    const installed = path.join(this.folder, 'node_modules/nestjs-cdi');
    cpSync(path.join(dist, 'esm'), path.join(installed, 'dist/esm'), { recursive: true });
    cpSync(path.join(BENCH, '../package.json'), path.join(installed, 'package.json'));
    cpSync(path.join(BENCH, 'contender'), this.folder, { recursive: true });
    writeFileSync(path.join(this.folder, 'package.json'), '{ "type": "module" }\n');
  }

  /** Compiles a contender's TypeScript, and returns the file to run. */
  compile(source) {
    const file = path.join(this.folder, `contender-${this.#programs++}.js`);
    writeFileSync(file, ts.transpileModule(source, { compilerOptions: COMPILER_OPTIONS }).outputText);
    return file;
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
