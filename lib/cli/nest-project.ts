import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type * as ts from 'typescript';
import { Failure } from './failure.js';

export type TypeScript = typeof ts;

/** The settings of nest-cli.json, at its top level or for one project of a monorepo. */
export interface NestSettings {
  readonly type?: unknown;
  readonly root?: unknown;
  readonly sourceRoot?: unknown;
  readonly entryFile?: unknown;
  readonly compilerOptions?: Readonly<Record<string, unknown>>;
  readonly projects?: Readonly<Record<string, NestSettings | undefined>>;
}

/** One application in the working directory, as the Nest CLI sees it. Paths are relative, with forward slashes. */
export interface NestProject {
  /** Undefined when there is none, and the Nest CLI's defaults apply. */
  readonly configFile: string | undefined;
  readonly config: NestSettings;
  /** Its key under `projects`, in a monorepo. */
  readonly name: string | undefined;
  /** Whether `nest build` builds it when given no name. */
  readonly isDefault: boolean;
  readonly root: string;
  readonly sourceRoot: string;
  readonly entryFile: string;
  readonly tsConfigPath: string;
  readonly isBundled: boolean;
}

const textOr = (value: unknown, otherwise: string): string => (typeof value === 'string' ? value : otherwise);
const sourceRootOf = ({ sourceRoot }: NestSettings): string => path.posix.join(textOr(sourceRoot, 'src'), '.');

/** The project with that name or source folder, or else the default one. */
export function readNestProject(wanted: { name?: string | undefined; sourceRoot?: string | undefined }): NestProject {
  const configFile = ['nest-cli.json', '.nest-cli.json'].find((file) => existsSync(file));
  const config: NestSettings = configFile === undefined ? {} : readJsonObject(configFile);
  const projects = new Map(Object.entries(config.projects ?? {}));
  const applications = [...projects.keys()].filter((key) => projects.get(key)?.type !== 'library');
  const wantedRoot = sourceRootOf(wanted.sourceRoot === undefined ? config : wanted);
  const name = wanted.name ?? [...projects].find(([, own]) => own && sourceRootOf(own) === wantedRoot)?.[0];
  if (name !== undefined && !applications.includes(name)) {
    const choices = applications.length > 0 ? `Use --project ${applications.join(' or ')}.` : 'Leave out --project.';
    throw new Failure(`nest-cli.json has no application named "${name}". ${choices}`);
  }

  const own = name === undefined ? {} : projects.get(name);
  const settings = { ...config, ...own };
  const { builder, webpack, tsConfigPath } = { ...config.compilerOptions, ...own?.compilerOptions };
  const builderName = textOr((Object(builder) as { type?: unknown }).type ?? builder, 'tsc');
  return {
    configFile,
    config,
    name,
    isDefault: sourceRootOf(settings) === sourceRootOf(config),
    root: textOr(settings.root, ''),
    sourceRoot: sourceRootOf(settings),
    entryFile: textOr(settings.entryFile, 'main'),
    tsConfigPath: textOr(tsConfigPath, existsSync('tsconfig.build.json') ? 'tsconfig.build.json' : 'tsconfig.json'),
    isBundled: webpack === true || builderName === 'webpack' || builderName === 'rspack',
  };
}

export function readJsonObject(file: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''));
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
    throw new Error('It holds no JSON object.');
  } catch (error) {
    throw new Failure(`${file} cannot be read: ${(error as Error).message}`);
  }
}

/** The project's own compiler, or else the Nest CLI's, since TypeScript 7 cannot be used as a library. */
export function loadTypeScript(): TypeScript | undefined {
  const fromProject = createRequire(path.resolve('package.json'));
  const loaders = [() => fromProject, () => createRequire(fromProject.resolve('@nestjs/cli/package.json'))];
  for (const loader of loaders) {
    try {
      const found = loader()('typescript') as Partial<TypeScript>;
      if (found.createSourceFile && found.getDecorators) return found as TypeScript;
    } catch {
      // It is not installed there.
    }
  }
  return undefined;
}

/** With `extends` followed. Empty if the file cannot be read. */
export function compilerOptionsOf({ tsConfigPath }: NestProject, typescript: TypeScript): ts.CompilerOptions {
  const host = { ...typescript.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: () => undefined };
  return typescript.getParsedCommandLineOfConfigFile(path.resolve(tsConfigPath), {}, host)?.options ?? {};
}
