// Under each code, docs/problems.md shows a diff: the `-` side causes the problem, and the `+` side is its fix.
// This turns both sides into files, which test/manual/examples/problems/check.ts starts.
import { readFileSync } from 'node:fs';
import { FENCE } from './markdown.js';

const IMPORTS = 'test/manual/examples/problems/imports.txt';
const DROPPED_LINES = { cause: '+', fix: '-' };
const XML_FILE = /^<!-- ([\w.]+) -->\n/;

/** A dropped line stays as an empty one, so that the compiler's errors point to the right line of the page. */
const sideOf = (diff, dropped) => diff.replace(/^(.)(.*)$/gm, (_, sign, rest) => (sign === dropped ? '' : rest));

function exportsOf(code) {
  const classes = [...code.matchAll(/(?<!abstract )\bclass (\w+)/g)].map(([, name]) => name);
  return `export const classes = { ${classes.join(', ')} };\n`;
}

/** Entries for an example's `files`, such as `cases/missing-root/cause/app.ts`. */
export function problemFilesOf(text) {
  const imports = `${readFileSync(IMPORTS, 'utf8').replaceAll('\n', ' ')}\n`;
  return [...text.matchAll(FENCE)].flatMap(({ 1: language, 3: diff, index }) => {
    const before = text.slice(0, index);
    const problem = [...before.matchAll(/^#+ (.*)$/gm)].at(-1)?.[1];
    if (language !== 'diff' || !/^[a-z-]+$/.test(problem)) return [];
    const line = before.split('\n').length + 1;
    return Object.entries(DROPPED_LINES).map(([side, dropped]) => {
      const code = sideOf(diff, dropped);
      const xmlFile = XML_FILE.exec(code)?.[1];
      const blocks = xmlFile ? [{ code, line }] : [{ code: imports + code + exportsOf(code), line: line - 1 }];
      return [`cases/${problem}/${side}/${xmlFile ?? 'app.ts'}`, blocks];
    });
  });
}
