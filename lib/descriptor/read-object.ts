import type { BeansDescriptor, Descriptor, DiscoveryMode, Entry, SourcePlace } from './descriptor.js';
import { type ReadResult, Findings, suggest } from './findings.js';
import { shown } from './place.js';
import { acceptTrim, readMode, readName, readPattern, rejectDuplicates, trimmedName } from './values.js';

const KEYS: readonly (keyof BeansDescriptor)[] = [
  'discoveryMode',
  'trim',
  'interceptors',
  'decorators',
  'alternatives',
  'alternativeStereotypes',
  'excludes',
];
const EXCLUDE_KEYS = ['name', 'ifClassAvailable', 'ifClassNotAvailable', 'ifSystemProperty'];
/** The file's words for what the object calls otherwise. They are too far apart to be found as misspellings. */
const KEYS_BY_XML_NAME = new Map([
  ['bean-discovery-mode', 'discoveryMode'],
  ['beanDiscoveryMode', 'discoveryMode'],
  ['stereotypes', 'alternativeStereotypes'],
  ['scan', 'excludes'],
]);

/** Reads a `BeansDescriptor`, trusting nothing: it may come from JavaScript, from JSON or through a circular import. */
export function readObject(given: unknown, source: string): ReadResult {
  const findings = new Findings(source);
  return findings.finish(new ObjectReader({ source }, findings).read(given));
}

class ObjectReader {
  constructor(
    private readonly place: SourcePlace,
    private readonly findings: Findings,
  ) {}

  read(given: unknown): Descriptor | undefined {
    const fields = this.fields(given, 'The descriptor', KEYS, 'a path, a file URL or a plain object');
    if (fields === undefined) return undefined;
    const discoveryMode = this.mode(fields.discoveryMode);
    const { trim = false } = fields;
    if (typeof trim !== 'boolean') this.reject(trim, 'trim', 'true or false');
    return {
      source: this.place.source,
      discoveryMode,
      trim: trim === true && acceptTrim(discoveryMode, this.place, this.findings),
      interceptors: this.entries(fields, 'interceptors', 'a class'),
      decorators: this.entries(fields, 'decorators', 'a class'),
      alternatives: this.entries(fields, 'alternatives', 'a class'),
      alternativeStereotypes: this.entries(fields, 'alternativeStereotypes', 'a stereotype'),
      excludes: this.list(fields.excludes, 'excludes', (item, path) => this.exclude(item, path)),
    };
  }

  private mode(value: unknown): DiscoveryMode | undefined {
    return value === undefined ? undefined : this.text(value, 'discoveryMode', readMode);
  }

  private entries(fields: Record<string, unknown>, key: keyof BeansDescriptor, kind: string): Entry[] {
    const entries = this.list(fields[key], key, (item, path) => this.target(item, path, kind)).map((target) => ({
      target,
      place: this.place,
    }));
    rejectDuplicates(entries, key, this.findings);
    return entries;
  }

  private target(item: unknown, path: string, kind: string): Entry['target'] | undefined {
    if (typeof item === 'function') return item;
    if (typeof item === 'string') return readName(item, this.place, this.findings);
    if (item === undefined) {
      const fix = 'A circular import is the usual cause. Break the cycle, or write the name as a string.';
      this.findings.error(this.place, `${path} is undefined.`, fix);
    } else {
      this.reject(item, path, `${kind} or its name`);
    }
    return undefined;
  }

  private exclude(item: unknown, path: string): Descriptor['excludes'][number] | undefined {
    const fields = this.fields(item, path, EXCLUDE_KEYS, "an object such as { name: 'ItsModule.*' }");
    if (fields === undefined) return undefined;
    const name = this.text(fields.name, `${path}.name`, readPattern);
    const classes = (key: string) =>
      this.list(fields[key], `${path}.${key}`, (one, at) => this.text(one, at, readName));
    const ifClassAvailable = classes('ifClassAvailable');
    const ifClassNotAvailable = classes('ifClassNotAvailable');
    const ifSystemProperty = this.list(fields.ifSystemProperty, `${path}.ifSystemProperty`, (one, at) =>
      this.property(one, at),
    );
    if (name === undefined) return undefined;
    return { name, ifClassAvailable, ifClassNotAvailable, ifSystemProperty, place: this.place };
  }

  private property(item: unknown, path: string): { name: string; value?: string } | undefined {
    const fields = this.fields(item, path, ['name', 'value'], "an object such as { name: 'DEBUG' }");
    if (fields === undefined) return undefined;
    const name = this.text(fields.name, `${path}.name`, trimmedName);
    const value = fields.value === undefined ? undefined : this.text(fields.value, `${path}.value`, (text) => text);
    return name === undefined ? undefined : { name, ...(value !== undefined && { value }) };
  }

  private fields(value: unknown, path: string, keys: readonly string[], expected: string) {
    // A promise or a buffer has none of the keys, and would pass for an empty descriptor.
    if (!['Object', 'Module'].includes(tagOf(value))) {
      this.reject(value, path, expected);
      return undefined;
    }
    const fields = value as Record<string, unknown>;
    for (const key of Object.keys(fields).filter((one) => !keys.includes(one))) {
      const fix = suggest(KEYS_BY_XML_NAME.get(key) ?? key, keys);
      this.findings.error(this.place, `${path} has an unknown key, "${shown(key)}".`, fix);
    }
    return fields;
  }

  private list<T>(value: unknown, path: string, read: (item: unknown, path: string) => T | undefined): T[] {
    if (Array.isArray(value)) {
      return Array.from(value, (item, index) => read(item, `${path}[${index}]`)).filter((item) => item !== undefined);
    }
    if (value !== undefined) this.reject(value, path, 'an array');
    return [];
  }

  private text<T>(value: unknown, path: string, read: (text: string, place: SourcePlace, findings: Findings) => T) {
    if (typeof value === 'string') return read(value, this.place, this.findings);
    this.reject(value, path, 'a string');
    return undefined;
  }

  private reject(value: unknown, path: string, expected: string): void {
    const found = value === undefined || value === null ? String(value) : `of type ${tagOf(value)}`;
    this.findings.error(this.place, `${path} is ${found}.`, `Give ${expected}.`);
  }
}

/** Unlike `instanceof`, this is the same in every realm. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}
