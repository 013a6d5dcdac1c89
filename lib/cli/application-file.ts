import { statSync } from 'node:fs';
import path from 'node:path';
import { Failure } from './failure.js';
import { compilerOptionsOf, loadTypeScript, readNestProject } from './nest-project.js';

export interface ApplicationFile {
  readonly file: string;
  /** The root module's file, for when the entry file that was chosen by default cannot be inspected. */
  readonly fallback?: string | undefined;
}

/** The file that was given, or else what `nest start` would run. With `wantsExport`, the root module's file. */
export function findApplicationFile(
  given: string | undefined,
  projectName: string | undefined,
  wantsExport: boolean,
): ApplicationFile {
  if (given !== undefined) return { file: checked(given) };
  const project = readNestProject({ name: projectName });
  const typescript = project.configFile === undefined ? undefined : loadTypeScript();
  const outDir = path.relative('.', (typescript && compilerOptionsOf(project, typescript).outDir) ?? 'dist');
  const folders = [path.join(outDir, project.sourceRoot), outDir, path.join(outDir, 'src')];
  // Bundlers pass over outDir.
  const bundleFolder = path.join('dist', project.root);
  const filesNamed = (name: string) =>
    [...new Set(project.isBundled ? [bundleFolder, ...folders] : [...folders, bundleFolder])].map((folder) =>
      path.join(folder, `${name}.js`),
    );

  const entries = filesNamed(project.entryFile);
  const [entry, module] = [entries.find(isFile), filesNamed('app.module').find(isFile)];
  // Without nest-cli.json, nothing says that main.js is the entry file.
  const prefersModule = wantsExport || project.configFile === undefined;
  const file = prefersModule ? (module ?? entry) : (entry ?? module);
  if (file !== undefined) return { file, fallback: file === module ? undefined : module };
  throw new Failure(
    `There is no ${entries.join(' or ')}, and no app.module.js in their place. Build the application, or give its entry file or compiled root module.`,
  );
}

function checked(file: string): string {
  if (/\.[cm]?ts$/.test(file))
    throw new Failure(
      `${file} is TypeScript. Build the application, and give the compiled file, such as dist/main.js.`,
    );
  if (!isFile(file))
    throw new Failure(
      `There is no file ${file}. Build the application, and give its entry file or compiled root module.`,
    );
  return file;
}

export function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
