import path from 'node:path';
import type * as ts from 'typescript';
import { Failure } from '../failure.js';
import type { NestProject, NestSettings, TypeScript } from '../nest-project.js';
import { appended } from './text-edits.js';

const PATTERN = '**/beans*.xml';
const COVERING_PATTERNS = new Set<unknown>([PATTERN, '**/*.xml', '**/*']);

/** Values to add to a list in nest-cli.json, which is created if it is absent. */
export interface Addition {
  readonly keys: readonly string[];
  readonly values: readonly unknown[];
}

/** What nest-cli.json lacks for every way of building the project to copy its descriptors. */
export function missingAssets(project: NestProject, usesDirname: boolean): Addition[] {
  const { config, name, isDefault, isBundled, root } = project;
  const own = name === undefined ? undefined : config.projects?.[name];
  const [topKeys, ownKeys] = [['compilerOptions'], ['projects', name ?? '', 'compilerOptions']];
  const additions: Addition[] = [];

  // A project's list replaces the top-level one, which is also what `nest build` reads when it is given no name.
  const addWhereRead = (key: string, value: unknown, isSame: (other: unknown) => boolean, hasOwn: boolean) => {
    if (listIn(own, key)?.some(isSame) === false) additions.push({ keys: [...ownKeys, key], values: [value] });
    if ((isDefault || !hasOwn) && !listIn(config, key)?.some(isSame))
      additions.push({ keys: [...topKeys, key], values: [value] });
  };
  const copiesTo = (wanted: string | undefined) => (entry: unknown) => {
    const { include = entry, outDir } = Object(entry) as { include?: unknown; outDir?: unknown };
    return COVERING_PATTERNS.has(include) && outDir === wanted;
  };
  const asset = { include: PATTERN, watchAssets: true };
  if (name === undefined || !isBundled || !usesDirname) {
    addWhereRead('assets', asset, copiesTo(undefined), listIn(own, 'assets') !== undefined);
    return additions;
  }

  // In a bundle, __dirname is the bundle's folder. Nest 12 copies an application's assets to a folder below that, under
  // their path in the workspace, and only a library's to the top. So the application is listed as a library too.
  // Other applications may inherit that list, which is why the destination is spelt out.
  const outDir = path.posix.join('dist', root);
  const ownAssets = listIn(own, 'assets');
  if (!ownAssets?.some(copiesTo(outDir))) {
    const inherited = ownAssets ? [] : (listIn(config, 'assets') ?? []);
    additions.push({ keys: [...ownKeys, 'assets'], values: [...inherited, { ...asset, outDir }] });
  }
  if (isDefault && !listIn(config, 'assets')?.some(copiesTo(undefined)))
    additions.push({ keys: [...topKeys, 'assets'], values: [asset] });
  const libraries = 'includeLibraryAssets';
  addWhereRead(libraries, name, (other) => other === name, listIn(own, libraries) !== undefined);
  return additions;
}

function listIn(settings: NestSettings | undefined, key: string): unknown[] | undefined {
  const list = settings?.compilerOptions?.[key];
  return list === undefined || Array.isArray(list) ? list : [];
}

export function withAdditions(text: string, additions: readonly Addition[], typescript: TypeScript): string {
  let edited = text;
  for (const { keys, values } of additions) {
    for (const value of values) {
      const file = typescript.createSourceFile('nest-cli.json', edited, typescript.ScriptTarget.JSON, true);
      edited = withValue((file.statements[0] as ts.ExpressionStatement).expression, keys, value, typescript);
    }
  }
  return edited;
}

function withValue(node: ts.Node, keys: readonly string[], value: unknown, typescript: TypeScript): string {
  const [key, ...deeper] = keys;
  if (key === undefined && typescript.isArrayLiteralExpression(node))
    return appended(node, node.elements, onOneLine(value));
  if (key === undefined || !typescript.isObjectLiteralExpression(node)) {
    const name = (node.parent as ts.PropertyAssignment).name.getText();
    throw new Failure(`${name} in nest-cli.json is not ${key === undefined ? 'a list' : 'an object'}.`);
  }
  // Of two equal keys, JSON.parse() keeps the last.
  const property = node.properties.findLast(({ name }) => (name as ts.StringLiteral).text === key);
  return property
    ? withValue((property as ts.PropertyAssignment).initializer, deeper, value, typescript)
    : appended(node, node.properties, propertyText(keys, [value]));
}

const onOneLine = (value: unknown): string => JSON.stringify(value, null, 1).replaceAll(/\n */g, ' ');

/** `"a": { "b": [values] }`, indented with tabs. */
export function propertyText([key, ...deeper]: readonly string[], values: readonly unknown[]): string {
  const value =
    deeper.length === 0
      ? `[${values.map(onOneLine).join(', ')}]`
      : `{\n\t${propertyText(deeper, values).replaceAll('\n', '\n\t')}\n}`;
  return `${JSON.stringify(key)}: ${value}`;
}
