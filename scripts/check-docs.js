// Compiles and runs the examples of the README and the manual against the built package, and checks the links of
// every Markdown file. test/manual/examples/README.md says how to write an example.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { examplesOf, lineOnPage, nameOfPage, sourceOf } from './docs/examples.js';
import { brokenLinksOf } from './docs/markdown.js';

const CHECKS = 'test/manual/examples';
// Inside the package, so that examples can import it by its name. It mirrors test/, so that checks can import these.
const OUT = 'dist/doc-examples';
const SUPPORT = ['manual/examples/support', 'services/support', 'packages/support'];
const LINKED_PACKAGES = 'dist/node_modules';
const AT_ONCE = 2;

const failures = [];
const fail = (message) => failures.push(message);
const folderOf = ({ name }) => path.resolve(OUT, 'manual/examples', name);
const hasExamples = (page) => page === 'README.md' || (page.startsWith('docs/') && !page.startsWith('docs/api/'));

/** An example with no folder of its own shares its page's. */
const checksOf = ({ name, page }) => [name, nameOfPage(page)].map((one) => `${CHECKS}/${one}`).find(existsSync);

function markdownFiles() {
  const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard', '*.md']);
  return String(listed).split('\0').filter(existsSync);
}

/** Lends the packages of test/packages to the examples and to the built package. The root's own come first. */
function linkPackages() {
  const from = 'test/packages/node_modules';
  const names = (existsSync(from) ? readdirSync(from) : []).flatMap((name) =>
    name.startsWith('@') ? readdirSync(path.join(from, name)).map((inScope) => `${name}/${inScope}`) : name,
  );
  for (const name of names.filter((one) => !one.startsWith('.') && !existsSync(path.join('node_modules', one)))) {
    mkdirSync(path.dirname(path.join(LINKED_PACKAGES, name)), { recursive: true });
    symlinkSync(path.resolve(from, name), path.join(LINKED_PACKAGES, name), 'junction');
  }
}

function write(example) {
  const [folder, checks] = [folderOf(example), checksOf(example)];
  if (checks) cpSync(checks, folder, { recursive: true });
  for (const [name, blocks] of example.files) {
    const file = path.join(folder, name);
    if (existsSync(file)) fail(`${checks}/${name} has the name of a file that ${example.page} shows.`);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, sourceOf(blocks));
  }
}

/** Type-checks what the pages show. Checks are only transpiled, like the other tests. */
async function compile(examples) {
  const { default: ts } = await import('typescript');
  const compilerOptions = {
    paths: {},
    noEmit: false,
    rootDir: '.',
    noUncheckedIndexedAccess: false,
    noImplicitOverride: false,
  };
  const include = examples.map((example) => `${folderOf(example)}/**/*`);
  const project = { extends: '../../tsconfig.json', compilerOptions, include };
  const { fileNames, options } = ts.parseJsonConfigFileContent(project, ts.sys, path.resolve(OUT));
  const program = ts.createProgram(fileNames, options);
  for (const example of examples) {
    for (const [name, blocks] of [...example.files].filter(([file]) => file.endsWith('.ts'))) {
      const file = program.getSourceFile(path.join(folderOf(example), name));
      const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
      for (const { start, messageText } of errors) {
        const line = lineOnPage(blocks, file.getLineAndCharacterOfPosition(start).line);
        fail(`${example.page}:${line} does not compile: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
      }
    }
  }
  program.emit();
}

async function run(example) {
  const cwd = folderOf(example);
  const scripts = ['example.js', 'check.js'].filter((script) => existsSync(path.join(cwd, script)));
  if (scripts.length === 0 && example.needsRunning) {
    fail(`Nothing runs the files of ${example.page}. Write ${CHECKS}/${example.name}/check.ts, or mark them no-run.`);
  }
  const env = { ...process.env, NODE_ENV: undefined, CDI_ENV: undefined, EXAMPLE: example.label };
  for (const script of scripts) {
    const options = { cwd, env: { ...env, DO_NOT_TRACK: '1', CHECKPOINT_DISABLE: '1' }, timeout: 120_000 };
    await promisify(execFile)(process.execPath, [script], options).catch(({ killed, stdout, stderr }) =>
      fail(
        `${path.relative('.', cwd)}/${script}, of ${example.page}, ${killed ? 'did not end' : 'failed'}:\n${stdout}${stderr}`,
      ),
    );
  }
}

async function checkExamples(examples) {
  const unlink = () => rmSync(LINKED_PACKAGES, { recursive: true, force: true });
  unlink();
  rmSync(OUT, { recursive: true, force: true });
  for (const folder of SUPPORT) cpSync(`test/${folder}`, `${OUT}/${folder}`, { recursive: true });
  try {
    linkPackages();
    examples.forEach(write);
    await compile(examples);
    const queue = [...examples];
    const work = async () => {
      while (queue.length > 0) await run(queue.shift());
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  } finally {
    unlink();
  }
}

/** A check whose page or example was renamed would never run again. */
function checkEveryCheckIsUsed(examples) {
  const used = new Set([...examples.map(checksOf), `${CHECKS}/support`, `${CHECKS}/README.md`]);
  for (const folder of readdirSync(CHECKS).map((name) => `${CHECKS}/${name}`)) {
    if (!used.has(folder)) fail(`${folder} belongs to no example.`);
  }
}

const { values, positionals } = parseArgs({ options: { links: { type: 'boolean' } }, allowPositionals: true });
const pages = positionals.length > 0 ? positionals.map((page) => path.relative('.', page)) : markdownFiles();
const examples = values.links ? [] : pages.filter(hasExamples).flatMap((page) => examplesOf(page, fail));
if (examples.length > 0) await checkExamples(examples);
if (positionals.length === 0 && !values.links) checkEveryCheckIsUsed(examples);
failures.push(...pages.flatMap(brokenLinksOf));

const report = [...new Set(failures)].join('\n\n');
console.log(report || `Checked ${examples.length} examples, and the links of ${pages.length} pages.`);
process.exitCode = failures.length > 0 ? 1 : 0;
