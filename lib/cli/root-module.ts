import type { RootModule } from '../nest/inspection.js';
import { Failure } from './failure.js';

const MODULE_METADATA = ['imports', 'providers', 'controllers', 'exports'];

/** Picks the root module among a file's exports: the named one, else `AppModule`, else the only module. */
export async function chooseRootModule(namespace: object, file: string, name?: string): Promise<RootModule> {
  const exported = exportsOf(namespace);
  const modules = [...exported].filter((entry): entry is [string, RootModule] => isModule(entry[1]));
  const names = modules.map(([key]) => key).join(', ');
  if (name !== undefined) {
    const chosen: unknown = await exported.get(name);
    if (isModule(chosen)) return chosen;
    const cause = exported.has(name)
      ? `The export ${name} of ${file} is no Nest module.`
      : `${file} does not export ${name}.`;
    throw new Failure(names === '' ? cause : `${cause} Its modules are: ${names}.`);
  }
  const conventional = exported.get('AppModule');
  if (isModule(conventional)) return conventional;
  const [only, ...others] = new Set(modules.map(([, module]) => module));
  if (only && others.length === 0) return only;
  if (only) throw new Failure(`${file} exports several modules: ${names}. Choose one with --export <name>.`);
  throw noApplicationIn(file);
}

export const exportsModule = (namespace: object): boolean => [...exportsOf(namespace).values()].some(isModule);

export function noApplicationIn(file: string): Failure {
  return new Failure(
    `${file} exports no Nest module. Nor does it call NestFactory when it is run. Give the entry file, or the compiled file of the root module. ` +
      'If a static method builds the module, export its result: export const Root = AppModule.register().',
  );
}

/** Node finds only some of a CommonJS file's exports by name, but `default` holds them all. */
function exportsOf(namespace: object): Map<string, unknown> {
  const { default: whole } = namespace as { default?: unknown };
  const inner = typeof whole === 'object' && whole !== null && !isModule(whole) ? whole : {};
  return new Map([...Object.entries(namespace), ...Object.entries(inner)].filter(([key]) => key !== 'module.exports'));
}

function isModule(value: unknown): value is RootModule {
  if (typeof value === 'function') return MODULE_METADATA.some((key) => Reflect.hasMetadata(key, value));
  return typeof value === 'object' && value !== null && 'module' in value && typeof value.module === 'function';
}
