import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import type * as ts from 'typescript';
import { Failure } from '../failure.js';
import { compilerOptionsOf, type NestProject, type TypeScript } from '../nest-project.js';
import { appended, lineEndOf, spliced } from './text-edits.js';

const LIBRARY = 'nestjs-cdi';
const WAYS_TO_START = new Set(['create', 'createApplicationContext', 'createMicroservice']);
const SOURCE_FILE = /(?<![.-](?:spec|test|d))\.[cm]?ts$/;

/** A TypeScript file of the user's, parsed. */
export class ModuleSource {
  private readonly tree: ts.SourceFile;

  constructor(
    readonly file: string,
    readonly text: string,
    private readonly ts: TypeScript,
  ) {
    this.tree = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  }

  static read(file: string, typescript: TypeScript): ModuleSource {
    return new ModuleSource(file, readFileSync(file, 'utf8'), typescript);
  }

  /** The text of its call of `CdiModule.forRoot()` or `forRootAsync()`. */
  rootCall(): string | undefined {
    return this.callsOn('CdiModule', LIBRARY, new Set(['forRoot', 'forRootAsync']))[0]?.getText();
  }

  /** The names of the classes that it gives to `NestFactory`, directly or as in `AppModule.register()`. */
  startedModules(): string[] {
    const { ts } = this;
    const names = this.callsOn('NestFactory', '@nestjs/core', WAYS_TO_START).map(({ arguments: [first] }) => {
      let root: ts.Node | undefined = first;
      if (root && ts.isAwaitExpression(root)) root = root.expression;
      if (root && ts.isCallExpression(root) && ts.isPropertyAccessExpression(root.expression))
        root = root.expression.expression;
      return root?.getText() ?? '';
    });
    return [...new Set(names)];
  }

  /** Where a name comes from, if it is imported. */
  importOf(local: string): { from: string; name: string } | undefined {
    for (const { importClause, moduleSpecifier } of this.imports()) {
      const from = (moduleSpecifier as ts.StringLiteral).text;
      if (importClause?.name?.text === local) return { from, name: 'default' };
      const bindings = importClause?.namedBindings;
      const elements = bindings && this.ts.isNamedImports(bindings) ? bindings.elements : undefined;
      const element = elements?.find(({ name }) => name.text === local);
      if (element) return { from, name: (element.propertyName ?? element.name).text };
    }
    return undefined;
  }

  /** The file's text, with `call` among the imports of a module class, and `CdiModule` imported. */
  withRootCall(className: string, call: string): string {
    const { ts, file } = this;
    if (ts.transpileModule(this.text, { reportDiagnostics: true, fileName: file }).diagnostics?.length)
      throw new Failure(`${file} has syntax errors.`);
    if (!Buffer.from(this.text).equals(readFileSync(file))) throw new Failure(`${file} is not in UTF-8.`);
    const metadata = this.metadataOf(className);
    const { properties } = metadata;
    const index = properties.findLastIndex(({ name }) => (name as ts.Identifier | undefined)?.text === 'imports');
    const isOpaque = ({ name }: ts.ObjectLiteralElement) => !name || ts.isComputedPropertyName(name);
    if (properties.slice(index + 1).some(isOpaque))
      throw new Failure(`The imports of ${className} in ${file} may come from a spread or a computed key.`);

    const styled = this.quote() === '"' ? call.replaceAll(/\\.|'/g, (found) => (found === "'" ? '"' : found)) : call;
    const property = properties[index];
    const list = property && ts.isPropertyAssignment(property) ? property.initializer : undefined;
    let text: string;
    if (!property) text = appended(metadata, properties, `imports: [\n\t${styled.replaceAll('\n', '\n\t')},\n]`);
    else if (list && ts.isArrayLiteralExpression(list)) text = appended(list, list.elements, styled);
    else throw new Failure(`The imports of ${className} in ${file} are not written as a list.`);
    return this.withImport(text);
  }

  private metadataOf(className: string): ts.ObjectLiteralExpression {
    const { ts } = this;
    const isWanted = (node: ts.ClassDeclaration) =>
      className === 'default'
        ? node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.DefaultKeyword)
        : node.name?.text === className;
    const declaration = this.tree.statements.filter(ts.isClassDeclaration).find(isWanted);
    for (const { expression } of (declaration && ts.getDecorators(declaration)) ?? []) {
      if (!ts.isCallExpression(expression) || !this.refersTo(expression.expression, 'Module', '@nestjs/common'))
        continue;
      const [metadata] = expression.arguments;
      if (metadata && ts.isObjectLiteralExpression(metadata)) return metadata;
    }
    throw new Failure(`${this.file} does not declare a class ${className} with @Module({ ... }).`);
  }

  /** `edited` differs from the parsed text only below the imports that precede the module. */
  private withImport(edited: string): string {
    const { ts } = this;
    if (this.descendants().some((node) => ts.isIdentifier(node) && node.text === 'CdiModule')) {
      const imported = this.importOf('CdiModule');
      const isTypeOnly = this.descendants().some(
        (node) => ts.isImportSpecifier(node) && node.name.text === 'CdiModule' && ts.isTypeOnlyImportDeclaration(node),
      );
      if (imported?.from === LIBRARY && imported.name === 'CdiModule' && !isTypeOnly) return edited;
      throw new Failure(`${this.file} already uses the name CdiModule for something else.`);
    }
    const firstClass = this.tree.statements.find(ts.isClassDeclaration)?.pos ?? 0;
    const leading = this.imports().filter(({ end }) => end <= firstClass);
    const isPackage = ({ moduleSpecifier }: ts.ImportDeclaration) =>
      !(moduleSpecifier as ts.StringLiteral).text.startsWith('.');
    const previous = leading.findLast(isPackage);
    const quote = this.quote();
    const semicolon = previous?.getText().endsWith(';') === false ? '' : ';';
    const statement = `import { CdiModule } from ${quote}${LIBRARY}${quote}${semicolon}`;
    if (!previous) return edited + statement + lineEndOf(edited);
    const end = ts.getTrailingCommentRanges(this.text, previous.end)?.at(-1)?.end ?? previous.end;
    return spliced(edited, end, end, lineEndOf(edited) + statement);
  }

  private quote(): string {
    return this.imports()[0]?.moduleSpecifier.getText()[0] ?? "'";
  }

  private imports(): ts.ImportDeclaration[] {
    return this.tree.statements.filter(this.ts.isImportDeclaration);
  }

  /** Whether an expression is that export: under its own name, an alias or a namespace. */
  private refersTo(expression: ts.Expression, name: string, from: string): boolean {
    if (this.ts.isPropertyAccessExpression(expression)) return expression.name.text === name;
    const imported = this.importOf(expression.getText());
    return imported ? imported.from === from && imported.name === name : expression.getText() === name;
  }

  private callsOn(name: string, from: string, methods: ReadonlySet<string>): ts.CallExpression[] {
    return this.descendants()
      .filter(this.ts.isCallExpression)
      .filter(
        ({ expression: callee }) =>
          this.ts.isPropertyAccessExpression(callee) &&
          methods.has(callee.name.text) &&
          this.refersTo(callee.expression, name, from),
      );
  }

  private descendants(): ts.Node[] {
    const nodes: ts.Node[] = [this.tree];
    for (const node of nodes) node.forEachChild((child) => void nodes.push(child));
    return nodes;
  }
}

/** The module that the entry file starts, or else the conventional one. */
export function findRootModule(project: NestProject, typescript: TypeScript): { source: ModuleSource; name: string } {
  const inSources = (name: string) =>
    ['ts', 'mts', 'cts'].map((type) => path.join(project.sourceRoot, `${name}.${type}`)).find((one) => existsSync(one));
  const entryFile = inSources(project.entryFile);
  const entry = entryFile === undefined ? undefined : ModuleSource.read(entryFile, typescript);
  const [name, ...others] = entry?.startedModules() ?? [];
  if (!entry || name === undefined) {
    const usual = inSources('app.module');
    if (usual !== undefined) return { source: ModuleSource.read(usual, typescript), name: 'AppModule' };
    const { sourceRoot } = project;
    throw new Failure(`${sourceRoot} has no ${project.entryFile}.ts that calls NestFactory, and no app.module.ts.`);
  }
  if (others.length > 0) throw new Failure(`${entry.file} starts several modules: ${[name, ...others].join(', ')}.`);

  const imported = entry.importOf(name);
  if (!imported) return { source: entry, name };
  const options = compilerOptionsOf(project, typescript);
  const { resolvedModule } = typescript.resolveModuleName(
    imported.from,
    path.resolve(entry.file),
    options,
    typescript.sys,
  );
  const file = resolvedModule && path.relative('.', resolvedModule.resolvedFileName);
  if (file === undefined || path.relative(project.sourceRoot, file).startsWith('..'))
    throw new Failure(`${entry.file} imports ${name} from "${imported.from}", which is not in ${project.sourceRoot}.`);
  return { source: ModuleSource.read(file, typescript), name: imported.name };
}

/** The application's file that calls `CdiModule.forRoot()`. Tests have calls of their own, which do not count. */
export function findRootCall({ sourceRoot }: NestProject, typescript: TypeScript): ModuleSource | undefined {
  const pending = existsSync(sourceRoot) ? [sourceRoot] : [];
  for (const folder of pending) {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const file = path.join(folder, entry.name);
      if (entry.isDirectory() && !/^(?:node_modules|tests?|__tests__|\..*)$/.test(entry.name)) pending.push(file);
      if (!entry.isFile() || !SOURCE_FILE.test(file) || !readFileSync(file).includes(LIBRARY)) continue;
      const source = ModuleSource.read(file, typescript);
      if (source.rootCall() !== undefined) return source;
    }
  }
  return undefined;
}
