// Compiles lib/ twice. Node loads the ESM copy for both `import` and `require`;
// the CommonJS copy is for loaders without `require(esm)`, such as stock jest, and leaves out the command.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

function compile(project, outDir, ...flags) {
  rmSync(outDir, { recursive: true, force: true });
  execFileSync(process.execPath, [tsc, '-p', project, '--outDir', outDir, ...flags], { stdio: 'inherit' });
}

/** Runs in the browser, where it stands in for Node's loader. */
function runModules(modules, entry) {
  const loaded = new Map();
  const load = (url) => {
    if (!loaded.has(url.pathname)) {
      loaded.set(url.pathname, {});
      modules[url.pathname](loaded.get(url.pathname), (specifier) => load(new URL(specifier, url)));
    }
    return loaded.get(url.pathname);
  };
  load(new URL(entry, 'file:///'));
}

/** The report is one file, so its script's modules are joined into one. */
function bundle(project, entry) {
  const folder = 'dist/browser';
  compile(project, folder, '--noEmit', 'false');
  const modules = readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith('.js'))
    .sort()
    .map((file) => {
      const source = readFileSync(path.join(folder, file), 'utf8');
      return `'/${file.replaceAll(path.sep, '/')}'(exports, require) {\n${source}}`;
    });
  rmSync(folder, { recursive: true });
  // A browser reads line ends as \n, and the page's security policy holds a hash of this text.
  return `(${runModules})({\n${modules.join(',\n')}\n}, '${entry}');\n`.replaceAll('\r', '');
}

compile('tsconfig.lib.json', 'dist/esm');
chmodSync('dist/esm/cli/bin.js', 0o755);
writeFileSync('dist/esm/cli/report-script.js', bundle('lib/cli/browser', 'cli/browser/main.js'));
writeFileSync(
  'dist/esm/cli/report-styles.css',
  readFileSync('lib/cli/browser/styles.css', 'utf8').replaceAll('\r', ''),
);

compile('tsconfig.cjs.json', 'dist/cjs');
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
