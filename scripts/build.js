// Builds dist/esm, which Node loads for both `import` and `require`, and dist/cjs, for loaders without `require(esm)`,
// such as stock jest. Node spends far longer on finding modules than on running them, so each is a few bundles that
// share one copy of the core. TypeScript compiles first, because no bundler emits the decorators' metadata.
import { execFile } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { rollup } from 'rollup';
import { AS_PART, cutIntoParts, importsIn, PARTS_FILE } from './build/parts.js';
import { importingPeers, indirectPeers, PEERS_FILE } from './build/peers.js';

const COMPILED = path.resolve('dist/compiled');
/** The files that the command runs, or that other tools load. They are built as ESM only. */
const COMMAND = ['cli/bin', 'cli/probe', 'cli/schematic'];

const { exports, dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const entryPoints = Object.values(exports).flatMap(
  (entry) => /^\.\/dist\/esm\/(.+)\.js$/.exec(entry.import)?.[1] ?? [],
);
const compiled = (name) => path.join(COMPILED, `${name}.js`);

/** Hands Rollup the compiler's source maps, so that the bundles' maps lead back to lib/. */
const withSourceMaps = {
  name: 'compiled-source-maps',
  load: (file) => ({ code: readFileSync(file, 'utf8'), map: readFileSync(`${file}.map`, 'utf8') }),
};

const isPackage = (id) => /^[@a-z]/.test(id) && !path.isAbsolute(id);
/** For the packages that no earlier plugin has claimed. */
const leavingOutPackages = { name: 'packages', resolveId: (id) => (isPackage(id) ? { id, external: true } : null) };
const BUNDLING = { sourcemap: true, generatedCode: 'es2015' };

function onwarn(warning, warn) {
  // TypeScript's helpers for decorators look for themselves on `this`.
  if (warning.code !== 'THIS_IS_UNDEFINED') warn(warning);
}

/** What each file that the inputs reach imports. */
async function importsOf(names) {
  const imports = new Map();
  const note = { name: 'note-imports', moduleParsed: (file) => imports.set(file.id, importsIn(file)) };
  await rollup({ input: names.map(compiled), external: isPackage, treeshake: false, plugins: [note], onwarn });
  return new Map([...imports].sort(([one], [other]) => (one < other ? -1 : 1)));
}

async function bundlePart({ name, input, plugin }) {
  const build = await rollup({ input, plugins: [plugin, leavingOutPackages, withSourceMaps], onwarn });
  for (const format of ['esm', 'cjs']) {
    const file = path.resolve('dist', format, 'parts', `${name}.cjs`);
    // Stock jest refuses `import()`.
    await build.write({ ...BUNDLING, ...AS_PART, file, dynamicImportInCjs: format === 'esm' });
  }
}

async function bundle(format, names, cut) {
  const dir = path.resolve('dist', format);
  const isEsm = format === 'esm';
  // The `import` condition gets a small file in front of each of these. See build/peers.js.
  const outputName = (name) => (isEsm && entryPoints.includes(name) ? `${name}.sync` : name);
  const build = await rollup({
    input: Object.fromEntries(names.map((name) => [outputName(name), compiled(name)])),
    external: (id) => [PEERS_FILE, PARTS_FILE].includes(path.basename(id)),
    makeAbsoluteExternalsRelative: true,
    plugins: [cut.core, isEsm && indirectPeers(path.join(COMPILED, PEERS_FILE)), leavingOutPackages, withSourceMaps],
    onwarn,
  });
  let core;
  await build.write({
    ...BUNDLING,
    dir,
    format,
    banner: ({ name, fileName }) => (COMMAND.includes(name) ? importingPeers(fileName) : ''),
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    manualChunks(id, { getModuleInfo }) {
      if (!core) {
        core = new Set([compiled('index')]);
        for (const file of core) for (const imported of getModuleInfo(file)?.importedIds ?? []) core.add(imported);
      }
      return core.has(id) && id !== compiled('index') ? 'core' : undefined;
    },
    // The command finds its neighbours through import.meta.url.
    chunkFileNames: ({ moduleIds }) =>
      moduleIds.some((id) => id.startsWith(path.join(COMPILED, 'cli'))) ? 'cli/[name]-shared.js' : '[name].js',
  });
  for (const name of isEsm ? entryPoints : []) {
    const source = `${importingPeers(name)}\nexport * from './${path.basename(outputName(name))}.js';\n`;
    writeFileSync(path.join(dir, `${name}.js`), source);
  }
  cut.writeLoader(dir);
  const isTypes = (file) =>
    !file.includes(`${path.sep}cli`, COMPILED.length) && (statSync(file).isDirectory() || file.endsWith('.d.ts'));
  cpSync(COMPILED, dir, { recursive: true, filter: isTypes });
}

for (const folder of [COMPILED, 'dist/esm', 'dist/cjs']) rmSync(folder, { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
// `npm run typecheck` checks the types.
const compile = (...flags) =>
  promisify(execFile)(process.execPath, [tsc, '-p', 'tsconfig.lib.json', '--noCheck', ...flags]);
// Node would read the comments at every start and keep them in memory. The source maps and the types still have them.
await Promise.all([compile('--removeComments', '--declaration', 'false'), compile('--emitDeclarationOnly')]);

const cut = cutIntoParts(await importsOf([...entryPoints, ...COMMAND]), COMPILED, Object.keys(dependencies));
for (const part of cut.parts) await bundlePart(part);
await bundle('esm', [...entryPoints, ...COMMAND], cut);
await bundle('cjs', entryPoints, cut);
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
chmodSync('dist/esm/cli/bin.js', 0o755);
// The report is one page, which holds its script and styles.
buildSync({
  entryPoints: { 'report-script': 'lib/cli/browser/main.ts', 'report-styles': 'lib/cli/browser/styles.css' },
  outdir: 'dist/esm/cli',
  bundle: true,
  target: 'es2023',
});
rmSync(COMPILED, { recursive: true });
