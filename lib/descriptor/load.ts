import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkNotRenamed, isHashed, notFound, originalsOf, unhashedEnvironmentsOf } from './bundles.js';
import type { BeansDescriptor, Descriptor, DescriptorFinding } from './descriptor.js';
import type { Environment } from './environment.js';
import { displayPath, entryFolder, environmentsOf, exists, readFile, variantOf } from './files.js';
import { type ReadResult, refusal } from './findings.js';
import { nearest } from './names.js';
import { shown } from './place.js';
import { readObject, tagOf } from './read-object.js';

type Source = string | URL | BeansDescriptor;
type Environments = Readonly<Record<string, Source>>;

export interface LoadedDescriptor {
  /** Undefined when there is no file, or when `findings` holds an error. */
  descriptor: Descriptor | undefined;
  findings: DescriptorFinding[];
  /** The paths looked at, in order, as shown to people. */
  tried: string[];
  /** The environments that have a descriptor of their own. */
  environments: string[];
  /** The absolute paths of the base file and of the file that was read. */
  files?: string[];
}

/** These commonly have no file of their own, so using the base file for them earns no warning. */
const USUAL_ENVIRONMENTS = new Set(['production', 'development']);
const NOT_IN_FILE_NAME = /[/\\:\p{Cc}]/u;
const BASE_ONLY: Environment = { name: undefined, explicit: false };

/** Loads what the `descriptor` and `environments` options choose, for the root or else for a module. Never throws. */
export function loadChosenDescriptor(
  { descriptor, environments }: { descriptor?: Source | undefined; environments?: Environments | undefined },
  environment: Environment,
  module?: string,
): LoadedDescriptor {
  const labelOf = (option: string) => (module === undefined ? `the ${option} option` : `the ${option} of ${module}`);
  const label = labelOf('descriptor');
  const loadBase = (wanted: Environment): LoadedDescriptor => {
    if (descriptor !== undefined) return loadDescriptor(descriptor, wanted, label);
    return module === undefined ? findRootDescriptor(wanted) : withoutFiles({ descriptor: undefined, findings: [] });
  };
  if (environments === undefined) {
    const loaded = loadBase(environment);
    const [base] = loaded.files ?? [];
    if (base !== undefined && loaded.descriptor) loaded.findings.push(...checkNotRenamed(base, label));
    return loaded;
  }

  const base = loadBase(BASE_ONLY);
  const { name } = environment;
  const own = name !== undefined && Object.hasOwn(environments, name) ? environments[name] : undefined;
  const loaded = own === undefined ? base : loadDescriptor(own, BASE_ONLY, labelOf('environments'));
  const listed = Object.keys(environments);
  const bases = (base.files ?? []).slice(0, 1).flatMap((file) => (isHashed(file) ? originalsOf(file) : file));
  if (own === undefined) loaded.findings.push(...checkUnlisted(environment, listed, bases, base.descriptor, module));
  return {
    ...loaded,
    // The command line checks those that have a file but no entry too, and so shows the warning about them.
    environments: [...new Set([...listed, ...bases.flatMap(unhashedEnvironmentsOf)])],
    files: [...(base.files ?? []), ...(loaded.files ?? [])],
  };
}

/** Loads a descriptor that an option names or gives. `label` is the source of an object. Never throws. */
export function loadDescriptor(given: Source, environment: Environment, label: string): LoadedDescriptor {
  return withoutThrowing(label, () => {
    if (typeof given !== 'string' && !isUrl(given)) return withoutFiles(readObject(given, label));
    const written = typeof given === 'string' ? given : given.href;
    const unusable = refuseLocation(written, isUrl(given), label);
    if (unusable !== undefined) return withoutFiles(unusable);

    const base = written.startsWith('file:') ? fileURLToPath(written) : path.resolve(written);
    const loaded = loadFirst([base], environment);
    return isAbsent(loaded) ? { ...loaded, findings: [notFound(base, loaded.tried, label)] } : loaded;
  });
}

/** Searches the usual places for beans.xml. Finding none is no error. Never throws. */
export function findRootDescriptor(environment: Environment): LoadedDescriptor {
  return withoutThrowing('beans.xml', () => {
    const folders = new Set([process.cwd(), entryFolder() ?? process.cwd()]);
    const bases = [...folders].flatMap((folder) => [folder, path.join(folder, 'META-INF')]);
    const loaded = loadFirst(
      [...new Set(bases)].map((folder) => path.join(folder, 'beans.xml')),
      environment,
    );
    if (isAbsent(loaded)) loaded.findings.push(...checkNotLeftInSources(environment));
    return loaded;
  });
}

/** There is no file, as opposed to a broken one. */
export const isAbsent = ({ descriptor, findings }: LoadedDescriptor): boolean =>
  descriptor === undefined && findings.every(({ severity }) => severity === 'warning');

function loadFirst(bases: readonly string[], { name, explicit }: Environment): LoadedDescriptor {
  const usable = name !== undefined && !NOT_IN_FILE_NAME.test(name);
  if (name !== undefined && explicit && !usable) {
    const summary = `The environment "${shown(name)}" cannot be part of a file name.`;
    const fix = 'Use a plain name such as "staging". To choose a file by its path, use the descriptor option.';
    return withoutFiles(refusal({ source: 'the environment option or CDI_ENV' }, summary, fix));
  }

  const wantsOwnFile = usable && explicit && !USUAL_ENVIRONMENTS.has(name);
  const tried: string[] = [];
  for (const base of bases) {
    for (const file of usable ? [variantOf(base, name), base] : [base]) {
      tried.push(displayPath(file));
      if (!exists(file)) continue;
      const { descriptor, findings } = readFile(file);
      const environments = environmentsOf(base);
      if (file === base && wantsOwnFile && environments.length > 0) findings.push(withoutVariant(base, name));
      return { descriptor, findings, tried, environments, files: [base, file] };
    }
  }
  const varied = bases.find((base) => environmentsOf(base).length > 0);
  const findings = wantsOwnFile && varied !== undefined ? [withoutVariant(varied, name)] : [];
  return { descriptor: undefined, findings, tried, environments: [...new Set(bases.flatMap(environmentsOf))] };
}

/** A test runner is its own entry script, and a build may copy no XML. Either way src/beans.xml would go unread. */
function checkNotLeftInSources({ name }: Environment): DescriptorFinding[] {
  const base = path.join('src', 'beans.xml');
  const file = [...(name === undefined ? [] : [variantOf(base, name)]), base].find(exists);
  if (file === undefined) return [];
  return [
    {
      code: 'descriptor-not-found',
      severity: 'warning',
      summary: `${shown(file)} exists, but is in none of the folders that are searched, so no descriptor is used.`,
      subject: file,
      fix:
        "Name it: descriptor: new URL('./beans.xml', import.meta.url), or `${__dirname}/beans.xml` in CommonJS.\n" +
        'To run without one on purpose, write descriptor: {}.',
    },
  ];
}

/** For an environment that the `environments` option does not list. */
function checkUnlisted(
  { name, explicit }: Environment,
  listed: readonly string[],
  bases: readonly string[],
  used: Descriptor | undefined,
  module: string | undefined,
): DescriptorFinding[] {
  if (name === undefined) return [];
  const ignored = bases.filter((base) => environmentsOf(base).includes(name)).map((base) => variantOf(base, name));
  const mayBeMisspelt = explicit && !USUAL_ENVIRONMENTS.has(name) && listed.length > 0;
  if (ignored.length === 0 && !mayBeMisspelt) return [];
  const near = ignored.length > 0 ? undefined : nearest(name, [...listed, ...USUAL_ENVIRONMENTS]);
  const add = `Add "${shown(name)}" to the option, or ${ignored.length > 0 ? 'delete its file' : 'correct the name of the environment'}.`;
  const option = `The environments option${module === undefined ? '' : ` of ${module}`}`;
  return [
    {
      code: 'environment-without-descriptor',
      severity: 'warning',
      summary: `${option} does not list "${shown(name)}", so ${used ? shown(used.source) : 'no descriptor'} is used.`,
      subject: used?.source ?? module ?? 'beans.xml',
      details: { Listed: listed.map(shown), Ignored: ignored.map((file) => shown(displayPath(file))) },
      fix: near === undefined ? add : `Did you mean "${shown(near)}"? ${add}`,
    },
  ];
}

function refuseLocation(written: string, url: boolean, source: string): ReadResult | undefined {
  if (written.trim() === '') return refusal({ source }, 'The path of the descriptor is empty.', 'Name a file.');
  if (written.trimStart().startsWith('<')) {
    return refusal({ source }, 'The descriptor is XML, where a path is expected.', 'Pass it through parseBeansXml().');
  }
  if ((url || /^https?:\/\//.test(written)) && !written.startsWith('file:')) {
    const fix = 'Fetch the content yourself, and pass it through parseBeansXml().';
    return refusal({ source }, 'The descriptor is a URL that is not a file: URL.', fix);
  }
  return undefined;
}

function withoutVariant(base: string, name: string): DescriptorFinding {
  const environments = environmentsOf(base);
  const file = displayPath(base);
  const near = nearest(name, [...environments, ...USUAL_ENVIRONMENTS]);
  const create = `Create ${shown(displayPath(variantOf(base, name)))}, or correct the name of the environment.`;
  return {
    code: 'environment-without-descriptor',
    severity: 'warning',
    summary: `The environment "${shown(name)}" has no descriptor of its own, so ${exists(base) ? shown(file) : 'none'} is used.`,
    subject: file,
    details: { Found: environments.map((other) => shown(displayPath(variantOf(base, other)))) },
    fix: near === undefined ? create : `Did you mean "${shown(near)}"? ${create}`,
  };
}

// A malformed file URL, a getter that throws and a deleted working directory all end up here.
function withoutThrowing(source: string, load: () => LoadedDescriptor): LoadedDescriptor {
  try {
    return load();
  } catch (error) {
    const summary = `The descriptor cannot be loaded: ${shown(String(error))}`;
    return withoutFiles(refusal({ source }, summary, 'Give the path of a file, a file URL or a plain object.'));
  }
}

function withoutFiles(result: ReadResult): LoadedDescriptor {
  return { ...result, tried: [], environments: [] };
}

function isUrl(value: unknown): value is URL {
  return tagOf(value) === 'URL';
}
