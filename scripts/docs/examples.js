// Turns the code blocks of a page into the files of its examples. test/manual/examples/README.md has the rules.
import { readFileSync } from 'node:fs';
import { FENCE } from './markdown.js';
import { problemFilesOf } from './problem-examples.js';

const MARKER = /^<!-- (example|step): ([\w-]+) -->$/;
const BLOCK_OR_MARKER = new RegExp(`${FENCE.source}|${MARKER.source}`, 'gms');
const PATH_COMMENT = /^(?:\/\/|<!--|#) ((?:[\w.-]+\/)*[\w.-]*\.[a-z]+)(?: -->)?\n/;

/** `docs/recipes/tracing.md` is `recipes-tracing`. */
export const nameOfPage = (page) => page.replace(/^docs\/|\.md$/g, '').replaceAll('/', '-');

/**
 * Each example has `files`, which maps a path to the blocks that make up that file.
 * A block knows its `line` on the page, so that the compiler's errors can point there.
 */
export function examplesOf(page, fail) {
  const text = readFileSync(page, 'utf8');
  const examples = [{ page, name: nameOfPage(page), blocks: [], inherited: [] }];
  for (const match of text.matchAll(BLOCK_OR_MARKER)) {
    const [, language, flags, code, marker, label] = match;
    const current = examples.at(-1);
    if (marker) {
      const name = `${nameOfPage(page)}.${label}`;
      if (examples.some((other) => other.name === name)) fail(`${page} has two examples named ${label}.`);
      const inherited = marker === 'step' ? [...current.inherited, ...current.blocks.filter(({ file }) => file)] : [];
      examples.push({ page, name, label, blocks: [], inherited });
      continue;
    }
    const line = text.slice(0, match.index).split('\n').length + 1;
    const file = /file=(\S+)/.exec(flags)?.[1] ?? PATH_COMMENT.exec(code)?.[1];
    if (file && current.blocks.some((other) => other.file === file)) {
      fail(`${page}:${line} shows ${file} a second time. Put <!-- step: name --> before the new version.`);
    }
    if (file || language === 'ts') current.blocks.push({ file, code, line, runs: !flags.includes('no-run') });
  }
  const complete = examples.filter(({ blocks }) => blocks.length > 0).map(withFiles);
  if (page === 'docs/problems.md')
    for (const [file, blocks] of problemFilesOf(text)) complete[0].files.set(file, blocks);
  return complete;
}

function withFiles({ page, name, label, blocks, inherited }) {
  const files = new Map([...inherited, ...blocks].filter(({ file }) => file).map((block) => [block.file, [block]]));
  const script = blocks.filter(({ file }) => !file);
  const runnable = script.filter(({ runs }) => runs);
  if (runnable.length > 0) files.set('example.ts', runnable);
  if (runnable.length < script.length) files.set('checked.ts', script);
  const needsRunning = blocks.some(({ file, runs }) => runs && file?.endsWith('.ts'));
  return { page, name, label, files, needsRunning };
}

export const sourceOf = (blocks) => blocks.map(({ code }) => code).join('');

/** The line on the page of a file's line, which is counted from 0. */
export function lineOnPage(blocks, lineInFile) {
  let rest = lineInFile;
  for (const { code, line } of blocks) {
    const length = code.split('\n').length - 1;
    if (rest < length) return line + rest;
    rest -= length;
  }
  return blocks.at(-1).line;
}
