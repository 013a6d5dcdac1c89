import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import ts from 'typescript';

/** Read from the source, since exported types leave no trace at run time. */
function exportsOf(path: string): string[] {
  const { statements } = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest);
  return statements.flatMap((statement) => {
    const clause = ts.isExportDeclaration(statement) ? statement.exportClause : undefined;
    if (!clause || !ts.isNamedExports(clause)) throw new Error(`${path} may only re-export by name.`);
    return clause.elements.map(({ name }) => name.text);
  });
}

describe('the manual', () => {
  it('has an API reference with exactly the public names', () => {
    const firstCells = readFileSync('docs/api.md', 'utf8').match(/^\| `.*? \|/gm) ?? [];
    const listed = firstCells.flatMap((cell) => [...cell.matchAll(/`@?(\w+)[^`]*`/g)].map(([, name]) => name));
    expect(listed.sort()).toEqual(
      [...exportsOf('lib/index.ts'), ...exportsOf('lib/integrations/bullmq/index.ts')].sort(),
    );
  });

  it('has every page linked from the README', () => {
    const readme = readFileSync('README.md', 'utf8');
    const pages = readdirSync('docs', { recursive: true, encoding: 'utf8' }).filter((name) =>
      /^(?!api\/).*\.md$/.test(name),
    );
    expect(pages.filter((page) => !readme.includes(`](docs/${page})`))).toEqual([]);
  });
});
