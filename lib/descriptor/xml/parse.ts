import { XMLParser } from 'fast-xml-parser';
import { shown } from '../place.js';
import { resolveReferences } from './markup.js';
import { XmlSyntaxError } from './syntax-error.js';
import { checkWellFormed, type CheckedXml } from './well-formed.js';

export interface XmlName {
  /** As written, with its prefix. */
  readonly name: string;
  readonly localName: string;
  /** Empty for none. */
  readonly namespace: string;
  readonly offset: number;
}

export interface XmlAttribute extends XmlName {
  readonly value: string;
}

export interface XmlElement extends XmlName {
  /** Without namespace declarations. */
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlElement[];
  /** Its own text and CDATA, joined. */
  readonly text: string;
  readonly textOffset: number;
}

/** A node in fast-xml-parser's `preserveOrder` form. */
interface ParsedNode {
  readonly '#text'?: string;
  readonly ':@'?: Readonly<Record<string, string>>;
  readonly [tagOrMetadata: string | symbol]: unknown;
}

type Namespaces = (prefix: string) => string | undefined;

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
const BUILT_IN = new Map([
  ['', ''],
  ['xml', XML_NAMESPACE],
]);
const DECLARATION = /^xmlns(?::|$)/;
// The parser throws on names such as `constructor`. No XML name starts with this mark, so marked ones are safe.
const MARK = '@';

/** The root element, or undefined when there are only comments and space. Throws `XmlSyntaxError`. */
export function parseXml(text: string): XmlElement | undefined {
  const checked = checkWellFormed(text);
  const nodes = createParser().parse(checked.text) as ParsedNode[];
  return elementsOf(nodes, checked, (prefix) => BUILT_IN.get(prefix))[0];
}

function createParser(): XMLParser {
  const nothing = () => undefined;
  return new XMLParser({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    ignoreDeclaration: true,
    ignorePiTags: true,
    parseTagValue: false,
    trimValues: false,
    // Paths as strings would be rebuilt for every node, at a cost that grows with the names above it.
    jPath: false,
    attributeNamePrefix: MARK,
    // It is called twice for an element that closes itself.
    transformTagName: (name) => (name.startsWith(MARK) ? name : MARK + name),
    // The default decoder leaves character references as they are.
    entityDecoder: {
      decode: (value) => resolveReferences(value),
      addInputEntities: nothing,
      setExternalEntities: nothing,
      setXmlVersion: nothing,
      reset: nothing,
    },
  });
}

function elementsOf(nodes: readonly ParsedNode[], checked: CheckedXml, outer: Namespaces): XmlElement[] {
  return nodes.flatMap((node) => {
    const metadata = node[XMLParser.getMetaDataSymbol() as symbol] as { startIndex: number } | undefined;
    const outline = metadata && checked.outlines.get(metadata.startIndex);
    if (outline === undefined) return [];

    const written = [...outline.attributeOffsets].map(([name, offset]) => ({
      name,
      offset,
      value: node[':@']?.[MARK + name] ?? '',
    }));
    const namespaces = declare(written, outer);
    const content = node[MARK + outline.name] as ParsedNode[];
    return {
      ...resolveName(outline.name, outline.offset, namespaces),
      attributes: written
        .filter(({ name }) => !DECLARATION.test(name))
        .map(({ name, offset, value }) => ({
          // The default namespace does not apply to attributes.
          ...resolveName(name, offset, (prefix) => prefix && namespaces(prefix)),
          value,
        })),
      children: elementsOf(content, checked, namespaces),
      text: content.map((child) => child['#text'] ?? '').join(''),
      textOffset: outline.textOffset ?? outline.offset,
    };
  });
}

function declare(attributes: readonly { name: string; value: string }[], outer: Namespaces): Namespaces {
  const declarations = attributes.filter(({ name }) => DECLARATION.test(name));
  if (declarations.length === 0) return outer;
  const own = new Map(declarations.map(({ name, value }) => [name.replace(DECLARATION, ''), value.trim()]));
  return (prefix) => own.get(prefix) ?? outer(prefix);
}

function resolveName(name: string, offset: number, namespaces: Namespaces): XmlName {
  const colon = name.indexOf(':');
  const prefix = colon < 0 ? '' : name.slice(0, colon);
  const namespace = namespaces(prefix);
  if (namespace !== undefined) return { name, localName: name.slice(colon + 1), namespace, offset };
  const fix = `Add xmlns:${shown(prefix)}="..." to <beans>, or remove ${shown(name)}.`;
  throw new XmlSyntaxError(offset, `The prefix "${shown(prefix)}" is not declared.`, fix);
}
