// Compiles and runs the examples of the README and the manual against the built package, and checks their links.
// A page's `ts` blocks form one module. A `ts no-run` block is only type-checked, and a block with
// `file=name` after its language is written beside the module under that name.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

// Inside the package, so that the examples can import it by its name.
const OUT = 'dist/doc-examples';
const FENCE = /^```(\w+)([^\n]*)\n(.*?)^```$/gms;
const failures = [];

function extract(page) {
  const folder = path.join(OUT, path.basename(page, '.md'));
  const blocks = [...readFileSync(page, 'utf8').matchAll(FENCE)].map(([, language, flags, code]) => ({
    language,
    code,
    runs: !flags.includes('no-run'),
    file: /file=(\S+)/.exec(flags)?.[1],
  }));
  const write = (name, parts) => {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), parts.map(({ code }) => code).join('\n'));
  };
  for (const block of blocks.filter(({ file }) => file)) write(block.file, [block]);
  const examples = blocks.filter(({ language, file }) => language === 'ts' && !file);
  const runnable = examples.filter(({ runs }) => runs);
  if (runnable.length < examples.length) write('checked.ts', examples);
  if (runnable.length === 0) return [];
  write('example.ts', runnable);
  return [{ page, folder }];
}

function compile() {
  const compilerOptions = {
    paths: {},
    noEmit: false,
    rootDir: '.',
    noUncheckedIndexedAccess: false,
    noImplicitOverride: false,
  };
  writeFileSync(
    path.join(OUT, 'tsconfig.json'),
    JSON.stringify({ extends: '../../tsconfig.json', compilerOptions, include: ['.'] }),
  );
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', OUT], { encoding: 'utf8' });
  if (status !== 0) failures.push(`The examples do not compile:\n${stdout}`);
}

function run({ page, folder }) {
  const env = { ...process.env, NODE_ENV: undefined, CDI_ENV: undefined };
  const result = spawnSync(process.execPath, ['example.js'], { cwd: folder, env, encoding: 'utf8', timeout: 120_000 });
  if (result.status !== 0) failures.push(`The example of ${page} failed:\n${result.stdout}${result.stderr}`);
}

function anchorsOf(page) {
  const headings =
    readFileSync(page, 'utf8')
      .replace(FENCE, '')
      .match(/^#+ .*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .replace(/^#+ /, '')
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-'),
  );
}

function checkLinks(page) {
  const prose = readFileSync(page, 'utf8').replace(FENCE, '');
  for (const [, file, anchor] of prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
    const target = file ? path.join(path.dirname(page), file) : page;
    if (!existsSync(target)) failures.push(`${page} links to ${file}, which does not exist.`);
    else if (anchor && !anchorsOf(target).includes(anchor))
      failures.push(`${page} links to ${file}#${anchor}, which is no heading.`);
  }
}

const manual = readdirSync('docs').filter((name) => name.endsWith('.md'));
const pages = process.argv.length > 2 ? process.argv.slice(2) : ['README.md', ...manual.map((name) => `docs/${name}`)];
rmSync(OUT, { recursive: true, force: true });
mkdirSync(OUT, { recursive: true });
const examples = pages.flatMap(extract);
compile();
examples.forEach(run);
pages.forEach(checkLinks);

console.log(
  failures.join('\n\n') || `Ran the examples of ${examples.length} pages, and checked the links of ${pages.length}.`,
);
process.exitCode = failures.length > 0 ? 1 : 0;
