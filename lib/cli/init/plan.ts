import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { environmentsOf, exists } from '../../descriptor/files.js';
import { Failure } from '../failure.js';
import { loadTypeScript, readJsonObject, type NestProject } from '../nest-project.js';
import { missingAssets, propertyText, withAdditions } from './assets.js';
import { findRootCall, findRootModule } from './module-source.js';

export interface FileChange {
  readonly file: string;
  /** Undefined for a new file. */
  readonly before: string | undefined;
  readonly after: string | Buffer;
}

export interface InitPlan {
  readonly changes: readonly FileChange[];
  /** What the user should know once the changes are made. */
  readonly notes: readonly string[];
}

/** Decides how to set up a project, and writes nothing. If any edit is unsafe, it throws the steps to do by hand. */
export function planInit(project: NestProject): InitPlan {
  if (!existsSync('package.json'))
    throw new Failure("There is no package.json here. Run this in the project's folder.");
  try {
    return planEdits(project);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    throw new Failure(`${error.message} Nothing was changed.\n\n${stepsByHand(project)}`);
  }
}

function planEdits(project: NestProject): InitPlan {
  const typescript = loadTypeScript();
  if (!typescript)
    throw new Failure("TypeScript 4.8 to 6 is needed to edit the code: install the project's dependencies.");
  const caller = findRootCall(project, typescript);
  // Descriptors added beside a set-up that names others would be ignored, or would change what it deploys.
  if (caller && !/(?:'\.|"\.|__dirname\})\/beans\.xml/.test(caller.rootCall() ?? ''))
    return { changes: [], notes: [`${caller.file} already calls CdiModule.forRoot().`] };

  const { source, name } = caller ? { source: caller, name: undefined } : findRootModule(project, typescript);
  const folder = path.dirname(source.file);
  const isEsm = isEsModule(source.file);
  // A call with no beans.test.xml beside its beans.xml is a finished set-up, in which tests run on the base file.
  const changes = caller && exists(path.join(folder, 'beans.xml')) ? [] : newDescriptors(folder);
  if (name !== undefined) {
    if (project.isBundled && !isEsm && path.relative(project.sourceRoot, folder) !== '')
      throw new Failure(
        `${source.file} is in a subfolder, so its __dirname would differ between tests and the bundle.`,
      );
    const after = source.withRootCall(name, rootCallFor(project, folder, isEsm));
    changes.push({ file: source.file, before: source.text, after });
  }

  const additions = missingAssets(project, !isEsm);
  const { configFile } = project;
  const notes = installationNotes();
  if (configFile === undefined && !declaresDependency('@nestjs/cli')) {
    notes.push(`The project does not use the Nest CLI, so have your build copy ${folder}/beans*.xml beside its code.`);
  } else if (additions.length > 0) {
    const before = configFile === undefined ? undefined : readFileSync(configFile, 'utf8');
    const after = withAdditions(before ?? '{}\n', additions, typescript);
    changes.push({ file: configFile ?? 'nest-cli.json', before, after });
  }
  return { changes, notes };
}

/** A bundler renames the files that `new URL()` names, so there each environment's file has to be named too. */
function rootCallFor({ isBundled }: NestProject, folder: string, isEsm: boolean): string {
  const literal = (text: string) => `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`;
  const url = (file: string) => `new URL(${literal(`./${encodeURIComponent(file)}`)}, import.meta.url)`;
  const options = [`descriptor: ${isEsm ? url('beans.xml') : '`${__dirname}/beans.xml`'},`];
  if (isEsm && isBundled) {
    const names = new Set([...environmentsOf(path.join(folder, 'beans.xml')), 'test']);
    const key = (name: string) => (/^[a-z]\w*$/i.test(name) ? name : literal(name));
    options.push('environments: {', ...[...names].map((name) => `\t${key(name)}: ${url(`beans.${name}.xml`)},`), '},');
  }
  return ['CdiModule.forRoot({', ...options.map((line) => `\t${line}`), '})'].join('\n');
}

function newDescriptors(folder: string): FileChange[] {
  const [base, test] = [path.join(folder, 'beans.xml'), path.join(folder, 'beans.test.xml')];
  const files = [
    {
      file: base,
      after: descriptorText(folder, 'What is switched on in production, and wherever no other file applies.'),
    },
    {
      file: test,
      // An empty file would take away from tests whatever an existing base file enables.
      after: existsSync(base)
        ? readFileSync(base)
        : descriptorText(folder, 'Replaces beans.xml when NODE_ENV is "test". Nothing is inherited from that file.'),
    },
  ];
  return files.filter(({ file }) => !exists(file)).map((file) => ({ ...file, before: undefined }));
}

function descriptorText(folder: string, purpose: string): string {
  const schema = 'node_modules/nestjs-cdi/schema/beans.xsd';
  const installedIn = ancestorsOf('.').find((one) => existsSync(path.join(one, schema))) ?? '.';
  const location = path.relative(folder, path.join(installedIn, schema)).replaceAll(path.sep, '/');
  return `<?xml version="1.0" encoding="UTF-8"?>
<!-- ${purpose} -->
<beans xmlns="https://jakarta.ee/xml/ns/jakartaee"
       xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
       xsi:schemaLocation="https://jakarta.ee/xml/ns/jakartaee ${location}">
  <interceptors>
  </interceptors>
  <alternatives>
  </alternatives>
</beans>
`;
}

function stepsByHand(project: NestProject): string {
  const folder = project.sourceRoot;
  const isEsm = isEsModule(path.join(folder, 'app.module.ts'));
  const block = (text: string) => `\n\n${text.replaceAll('\t', '  ').trimEnd().replaceAll(/^/gm, '    ')}`;
  const assets = missingAssets(project, !isEsm).map(({ keys, values }) => block(propertyText(keys, values)));
  const steps = [
    `In a module in ${folder}/ that the root module imports, or in the root module itself:` +
      block("import { CdiModule } from 'nestjs-cdi';") +
      block(`// among the imports of @Module()\n${rootCallFor(project, folder, isEsm)},`),
    ...newDescriptors(folder).map(({ file, after }) => `Create ${file}:${block(after.toString())}`),
    ...(assets.length > 0 ? [`Merge into nest-cli.json:${assets.join('')}`] : []),
  ];
  const heading = 'Make these edits yourself. After the first, this command can do the rest.';
  return [heading, ...steps.map((step, index) => `${index + 1}. ${step}`)].join('\n\n');
}

function isEsModule(file: string): boolean {
  if (/\.[cm]ts$/.test(file)) return file.endsWith('.mts');
  const manifests = ancestorsOf(path.dirname(file)).map((folder) => path.join(folder, 'package.json'));
  return readJsonObject(manifests.find((one) => existsSync(one)) ?? 'package.json').type === 'module';
}

/** The folder itself, then each one above it. */
function ancestorsOf(start: string): string[] {
  const folder = path.resolve(start);
  return folder === path.dirname(folder) ? [folder] : [folder, ...ancestorsOf(path.dirname(folder))];
}

function declaresDependency(name: string): boolean {
  const { dependencies, devDependencies } = readJsonObject('package.json');
  return name in Object(dependencies) || name in Object(devDependencies);
}

const installationNotes = (): string[] =>
  declaresDependency('nestjs-cdi') ? [] : ['package.json does not list nestjs-cdi. Install it as a dependency.'];
