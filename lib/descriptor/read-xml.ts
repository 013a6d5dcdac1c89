import { Buffer } from 'node:buffer';
import type { Descriptor, DiscoveryMode, Entry, SourcePlace } from './descriptor.js';
import { type ReadResult, refusal, Findings, tooLarge } from './findings.js';
import { MOST_BYTES } from './limits.js';
import { shown } from './place.js';
import { SchemaCheck, type ValidElement } from './schema.js';
import { acceptTrim, readMode, readName, readPattern, rejectDuplicates, trimmedName } from './values.js';
import { decode } from './xml/decode.js';
import { type Locate, locator } from './xml/locate.js';
import { parseXml } from './xml/parse.js';
import { XmlSyntaxError } from './xml/syntax-error.js';

const EMPTY: ValidElement = { localName: 'beans', offset: 0, text: '', attributes: new Map(), children: [] };

/** Reads the content of one beans.xml. */
export function readXml(content: string | Uint8Array, source: string): ReadResult {
  if (Buffer.byteLength(content) > MOST_BYTES) return tooLarge(source);
  let locate: Locate = () => ({ source });
  try {
    const { text, guessed } = decode(content);
    locate = locator(source, text);
    const findings = new Findings(source);
    const root = parseXml(text);
    const beans = root === undefined ? EMPTY : new SchemaCheck(locate, findings).root(root);
    return findings.finish(beans && new BeansReader(locate, findings, guessed).read(beans));
  } catch (error) {
    if (!(error instanceof XmlSyntaxError)) throw error;
    return refusal(error.offset === undefined ? { source } : locate(error.offset), error.message, error.fix);
  }
}

/** Gives meaning to a document whose structure has been checked. */
class BeansReader {
  constructor(
    private readonly locate: Locate,
    private readonly findings: Findings,
    private readonly encodingGuessed: boolean,
  ) {}

  read(beans: ValidElement): Descriptor {
    this.checkVersion(beans);
    const discoveryMode = this.mode(beans);
    const [trim] = childrenOf(beans, 'trim');
    return {
      source: this.findings.source,
      discoveryMode,
      trim: trim !== undefined && acceptTrim(discoveryMode, this.locate(trim.offset), this.findings),
      interceptors: this.entries(beans, 'interceptors', 'class'),
      decorators: this.entries(beans, 'decorators', 'class'),
      alternatives: this.entries(beans, 'alternatives', 'class'),
      alternativeStereotypes: this.entries(beans, 'alternatives', 'stereotype'),
      excludes: childrenOf(beans, 'scan').flatMap((scan) => scan.children.flatMap((one) => this.exclude(one) ?? [])),
    };
  }

  private checkVersion({ attributes }: ValidElement): void {
    const version = attributes.get('version');
    if (version === undefined || /^\d[\d.]*$/.test(version.value.trim())) return;
    const summary = `"${shown(version.value)}" is not a CDI version.`;
    const fix = 'Write a number such as "4.1", or remove the attribute: it does not change how the file is read.';
    this.findings.warn('descriptor-misprint', this.locate(version.offset), summary, fix);
  }

  private mode({ attributes }: ValidElement): DiscoveryMode | undefined {
    const mode = attributes.get('bean-discovery-mode');
    return mode === undefined ? 'annotated' : readMode(mode.value, this.locate(mode.offset), this.findings);
  }

  private entries(beans: ValidElement, section: string, kind: string): Entry[] {
    const entries = childrenOf(beans, section)
      .flatMap((list) => childrenOf(list, kind))
      .flatMap(({ text, offset }) => {
        const place = this.placeOf(text, offset);
        const target = readName(text, place, this.findings);
        return target === undefined ? [] : { target, place };
      });
    rejectDuplicates(entries, `<${section}>`, this.findings);
    return entries;
  }

  private exclude(exclude: ValidElement): Descriptor['excludes'][number] | undefined {
    const name = this.nameOf(exclude, readPattern);
    const classes = (kind: string) => childrenOf(exclude, kind).flatMap((one) => this.nameOf(one, readName) ?? []);
    const ifClassAvailable = classes('if-class-available');
    const ifClassNotAvailable = classes('if-class-not-available');
    const ifSystemProperty = childrenOf(exclude, 'if-system-property').flatMap((one) => this.property(one) ?? []);
    if (name === undefined) return undefined;
    return {
      name,
      ...(ifClassAvailable.length > 0 && { ifClassAvailable }),
      ...(ifClassNotAvailable.length > 0 && { ifClassNotAvailable }),
      ...(ifSystemProperty.length > 0 && { ifSystemProperty }),
      place: this.locate(exclude.offset),
    };
  }

  private property(condition: ValidElement): { name: string; value?: string } | undefined {
    const name = this.nameOf(condition, trimmedName);
    if (name === undefined) return undefined;
    const value = condition.attributes.get('value');
    if (value === undefined) return { name };
    this.warnIfMisread(value.value, this.locate(value.offset));
    return { name, value: value.value };
  }

  private nameOf({ localName, attributes, offset }: ValidElement, read: typeof readName): string | undefined {
    const name = attributes.get('name');
    if (name !== undefined) return read(name.value, this.placeOf(name.value, name.offset), this.findings);
    this.findings.error(this.locate(offset), `<${localName}> has no name.`, `Write <${localName} name="...">.`);
    return undefined;
  }

  private placeOf(name: string, offset: number): SourcePlace {
    const place = this.locate(offset);
    this.warnIfMisread(name, place);
    return place;
  }

  // A wrong guess does no harm in a comment, but in an exclude it would go unnoticed.
  private warnIfMisread(value: string, place: SourcePlace): void {
    if (!this.encodingGuessed || !/\P{ASCII}/u.test(value)) return;
    const summary = `"${shown(value.trim())}" may be misread: bytes that are not UTF-8 were taken for Windows-1252.`;
    const fix = 'Save the file as UTF-8, or name its encoding: <?xml version="1.0" encoding="..."?>.';
    this.findings.warn('descriptor-misprint', place, summary, fix);
  }
}

function childrenOf(parent: ValidElement, localName: string): ValidElement[] {
  return parent.children.filter((child) => child.localName === localName);
}
