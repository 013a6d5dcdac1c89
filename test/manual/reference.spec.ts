import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import ts from 'typescript';

/** Read from the source, since exported types leave no trace at run time. */
function exportsOf(path: string): string[] {
  const { statements } = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest);
  return statements.flatMap((statement) => {
    const isExported = ts.getCombinedModifierFlags(statement as ts.DeclarationStatement) & ts.ModifierFlags.Export;
    if (isExported && ts.isClassDeclaration(statement) && statement.name) return statement.name.text;
    if (!isExported && !ts.isExportDeclaration(statement)) return [];
    const clause = ts.isExportDeclaration(statement) ? statement.exportClause : undefined;
    if (!clause || !ts.isNamedExports(clause)) throw new Error(`${path} may export only classes and lists of names.`);
    return clause.elements.map(({ name }) => name.text);
  });
}

describe('the manual', () => {
  it('has an API reference with exactly the public names', () => {
    const firstCells = readFileSync('docs/api.md', 'utf8').match(/^\| `.*? \|/gm) ?? [];
    const listed = firstCells.flatMap((cell) => [...cell.matchAll(/`@?(\w+)[^`]*`/g)].map(([, name]) => name));
    const integrations = readdirSync('lib/integrations').map((name) => `lib/integrations/${name}/index.ts`);
    const exported = new Set(['lib/index.ts', ...integrations.filter(existsSync)].flatMap(exportsOf));
    expect(listed.sort()).toEqual([...exported].sort());
  });

  it('has every page linked from the README', () => {
    const readme = readFileSync('README.md', 'utf8');
    const pages = readdirSync('docs', { recursive: true, encoding: 'utf8' }).filter((name) =>
      /^(?!api\/).*\.md$/.test(name),
    );
    expect(pages.filter((page) => !readme.includes(`](docs/${page})`))).toEqual([]);
  });
});
