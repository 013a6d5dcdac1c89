// Compiles lib/ twice. Node loads the ESM copy for both `import` and `require`;
// the CommonJS copy is for loaders without `require(esm)`, such as stock jest, and leaves out the command.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { buildSync } from 'esbuild';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

function compile(project, outDir) {
  rmSync(outDir, { recursive: true, force: true });
  execFileSync(process.execPath, [tsc, '-p', project, '--outDir', outDir], { stdio: 'inherit' });
}

compile('tsconfig.lib.json', 'dist/esm');
chmodSync('dist/esm/cli/bin.js', 0o755);
// The report is one page, which holds its script and styles.
buildSync({
  entryPoints: { 'report-script': 'lib/cli/browser/main.ts', 'report-styles': 'lib/cli/browser/styles.css' },
  outdir: 'dist/esm/cli',
  bundle: true,
  target: 'es2023',
});

compile('tsconfig.cjs.json', 'dist/cjs');
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
