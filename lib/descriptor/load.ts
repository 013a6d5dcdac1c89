import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BeansDescriptor } from './beans-descriptor.js';
import type { Descriptor, DescriptorFinding } from './descriptor.js';
import type { Environment } from './environment.js';
import { displayPath, entryFolder, environmentsOf, exists, readFile, variantOf } from './files.js';
import { type ReadResult, refusal } from './findings.js';
import { nearest } from './names.js';
import { shown } from './place.js';
import { readObject, tagOf } from './read-object.js';

export interface LoadedDescriptor {
  /** Undefined when there is no file, or when `findings` holds an error. */
  descriptor: Descriptor | undefined;
  findings: DescriptorFinding[];
  /** The paths looked at, in order, as shown to people. */
  tried: string[];
  /** The environments that have a file of their own beside the base file. */
  environments: string[];
}

/** These commonly have no file of their own, so using the base file for them earns no warning. */
const USUAL_ENVIRONMENTS = new Set(['production', 'development']);
const NOT_IN_FILE_NAME = /[/\\:\p{Cc}]/u;

/** Loads a descriptor that an option names or gives. `label` is the source of an object. Never throws. */
export function loadDescriptor(
  given: string | URL | BeansDescriptor,
  environment: Environment,
  label: string,
): LoadedDescriptor {
  return withoutThrowing(label, () => {
    if (typeof given !== 'string' && !isUrl(given)) return withoutFiles(readObject(given, label));
    const written = typeof given === 'string' ? given : given.href;
    const unusable = refuseLocation(written, isUrl(given), label);
    if (unusable !== undefined) return withoutFiles(unusable);

    const base = written.startsWith('file:') ? fileURLToPath(written) : path.resolve(written);
    const loaded = loadFirst([base], environment);
    if (loaded.descriptor !== undefined || loaded.findings.some(({ severity }) => severity !== 'warning'))
      return loaded;
    return { ...loaded, findings: [notFound(displayPath(base), loaded.tried, label)] };
  });
}

/** Searches the usual places for beans.xml. Finding none is no error. Never throws. */
export function findRootDescriptor(environment: Environment): LoadedDescriptor {
  return withoutThrowing('beans.xml', () => {
    const folders = new Set([process.cwd(), entryFolder() ?? process.cwd()]);
    const bases = [...folders].flatMap((folder) => [folder, path.join(folder, 'META-INF')]);
    return loadFirst(
      [...new Set(bases)].map((folder) => path.join(folder, 'beans.xml')),
      environment,
    );
  });
}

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
      return { descriptor, findings, tried, environments };
    }
  }
  const varied = bases.find((base) => environmentsOf(base).length > 0);
  const findings = wantsOwnFile && varied !== undefined ? [withoutVariant(varied, name)] : [];
  return { descriptor: undefined, findings, tried, environments: [...new Set(bases.flatMap(environmentsOf))] };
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

function notFound(file: string, tried: readonly string[], label: string): DescriptorFinding {
  return {
    code: 'descriptor-not-found',
    summary: `The descriptor ${shown(file)} does not exist.`,
    subject: file,
    details: { 'Named by': [label], Tried: tried.map(shown) },
    fix:
      'If the file belongs in the build output, list it under "assets" in nest-cli.json.\n' +
      `Otherwise correct the path; a relative one starts at ${shown(process.cwd())}.`,
  };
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
