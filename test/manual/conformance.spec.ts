import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import ts from 'typescript';

const RULES_PER_GROUP = {
  QUA: 11,
  RES: 20,
  ALT: 19,
  STE: 10,
  INT: 26,
  DEC: 13,
  EVT: 22,
  PRO: 12,
  SCO: 14,
  LIF: 10,
  INH: 8,
  XML: 17,
};
const RULE_ID = new RegExp(`\\b(?:${Object.keys(RULES_PER_GROUP).join('|')})-\\d\\d\\b`, 'g');
const ROW = /^\| ([A-Z]{3}-\d\d) +\| .+? +\| (.+?) +\|$/gm;

const rows = [...readFileSync('docs/conformance.md', 'utf8').matchAll(ROW)].map(([, id = '', status = '']) => ({
  id,
  status,
}));

function specsIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : specsIn(path);
    return path.endsWith('.spec.ts') ? [path] : [];
  });
}

/** The titles of `it()` and `it.each()`, and the labels that lead the rows of the latter's table. */
function titlesUnder(node: ts.Node): string[] {
  if (ts.isCallExpression(node)) {
    const callee = node.expression;
    if (ts.isIdentifier(callee) && callee.text === 'it') return textOf(node.arguments[0]);
    if (ts.isCallExpression(callee) && callee.expression.getText() === 'it.each') {
      const labels = elementsOf(callee.arguments[0]).flatMap((row) => textOf(elementsOf(row)[0]));
      return [...textOf(node.arguments[0]), ...labels];
    }
  }
  return node.getChildren().flatMap(titlesUnder);
}

function elementsOf(node: ts.Node | undefined): readonly ts.Node[] {
  if (node && ts.isAsExpression(node)) return elementsOf(node.expression);
  return node && ts.isArrayLiteralExpression(node) ? node.elements : [];
}

function textOf(node: ts.Node | undefined): string[] {
  return node && ts.isStringLiteralLike(node) ? [node.text] : [];
}

const tested = new Set(
  specsIn('test')
    .flatMap((path) => titlesUnder(ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true)))
    .flatMap((title) => title.match(RULE_ID) ?? []),
);

describe('the conformance table', () => {
  it('has one row for each rule, in order', () => {
    const ids = Object.entries(RULES_PER_GROUP).flatMap(([group, count]) =>
      Array.from({ length: count }, (_, index) => `${group}-${String(index + 1).padStart(2, '0')}`),
    );
    expect(rows.map(({ id }) => id)).toEqual(ids);
  });

  it('gives a reason wherever a rule is not as in CDI', () => {
    expect(rows.filter(({ status }) => !/^(as CDI$|(differs|left out): \S)/.test(status))).toEqual([]);
  });

  it('has a test for every rule that is not left out', () => {
    expect(rows.filter(({ id, status }) => !status.startsWith('left out') && !tested.has(id))).toEqual([]);
  });

  it('lists every rule that a test names, and not as left out', () => {
    const kept = rows.filter(({ status }) => !status.startsWith('left out')).map(({ id }) => id);
    expect([...tested].filter((id) => !kept.includes(id))).toEqual([]);
  });
});
