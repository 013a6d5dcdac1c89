import { shown } from '../place.js';
import { XmlSyntaxError } from './syntax-error.js';

export interface Tag {
  readonly name: string;
  readonly offset: number;
  /** The offset after its `>`. */
  readonly end: number;
}

export interface StartTag extends Tag {
  readonly selfClosing: boolean;
  readonly attributeOffsets: ReadonlyMap<string, number>;
}

// The characters that XML 1.0 allows in names, less two that the parser takes for space: U+1680 and U+FEFF.
const NAME_START = String.raw`_\p{L}\xF8-\u02FF\u0370-\u037D\u037F-\u167F\u1681-\u1FFF\u200C-\u200D\u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFEFE\uFF00-\uFFFD\u{10000}-\u{EFFFF}`;
const NAME = new RegExp(String.raw`[${NAME_START}][${NAME_START}\p{M}\p{N}.:\xB7\u203F\u2040-]*`, 'uy');
const SPACE = /[ \t\n]*/y;
const VALUE = /[ \t\n]*=[ \t\n]*(?:"[^"<]*"|'[^'<]*')/y;
const TAG_END = /\/?>/y;

/** @param count Told where each attribute begins, so that it can refuse a flood of them. */
export function readStartTag(text: string, offset: number, count: (offset: number) => void): StartTag {
  const name = nameAt(text, offset + 1);
  const attributeOffsets = new Map<string, number>();
  let at = offset + 1 + name.length;
  for (;;) {
    const space = matchAt(SPACE, text, at);
    const ending = matchAt(TAG_END, text, at + space.length);
    if (ending !== '') {
      return { name, offset, end: at + space.length + ending.length, selfClosing: ending === '/>', attributeOffsets };
    }
    const attribute = matchAt(NAME, text, at + space.length);
    if (attribute === '') throw unfinished(text, at, `<${shown(name)}>`);
    if (space === '') throw new XmlSyntaxError(at, 'Two attributes run together.', 'Put a space between them.');
    at += space.length;
    if (attributeOffsets.has(attribute)) {
      throw new XmlSyntaxError(at, `The attribute ${shown(attribute)} is written twice.`, 'Remove one of them.');
    }
    count(at);
    attributeOffsets.set(attribute, at);
    at = skipValue(text, at, attribute);
  }
}

export function readEndTag(text: string, offset: number): Tag {
  const name = nameAt(text, offset + 2);
  const afterName = offset + 2 + name.length;
  const last = afterName + matchAt(SPACE, text, afterName).length;
  if (text[last] !== '>') throw unfinished(text, afterName, `</${shown(name)}>`);
  return { name, offset, end: last + 1 };
}

function skipValue(text: string, offset: number, attribute: string): number {
  const start = offset + attribute.length;
  const value = matchAt(VALUE, text, start);
  if (value === '') {
    if (!text.includes('>', start)) throw cutShort(offset);
    const name = shown(attribute);
    const fix = `Write ${name}="...", with a straight quote at both ends.`;
    throw new XmlSyntaxError(offset, `The attribute ${name} has no quoted value.`, fix);
  }
  resolveReferences(value, start);
  return start + value.length;
}

function nameAt(text: string, offset: number): string {
  const name = matchAt(NAME, text, offset);
  if (name !== '') return name;
  if (!text.includes('>', offset)) throw cutShort(offset);
  throw new XmlSyntaxError(offset, 'A name must follow "<".', 'Complete the tag, or write &lt; for the character.');
}

function unfinished(text: string, offset: number, tag: string): XmlSyntaxError {
  if (!text.includes('>', offset)) return cutShort(offset);
  return new XmlSyntaxError(offset, `The tag ${tag} does not end here as it should.`, 'End it with ">".');
}

function cutShort(offset: number): XmlSyntaxError {
  return new XmlSyntaxError(offset, 'The file ends inside a tag.', 'Check that the file is complete.');
}

function matchAt(pattern: RegExp, text: string, offset: number): string {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0] ?? '';
}

const REFERENCE = /&(?:#?\w+;)?/g;
const NUMERIC = /^&#(?:x([\da-fA-F]+)|(\d+));$/;
const ENTITIES = new Map([
  ['&lt;', '<'],
  ['&gt;', '>'],
  ['&amp;', '&'],
  ['&quot;', '"'],
  ['&apos;', "'"],
]);

/** Replaces XML's five entities and its character references. `offset` is where `text` starts, for errors. */
export function resolveReferences(text: string, offset = 0): string {
  return text.replace(REFERENCE, (reference, index: number) => {
    const resolved = ENTITIES.get(reference) ?? characterOf(reference);
    if (resolved !== undefined) return resolved;
    throw new XmlSyntaxError(
      offset + index,
      `"${shown(reference)}" is not a reference that XML defines.`,
      'Write the character itself, or &amp; for an ampersand.',
    );
  });
}

function characterOf(reference: string): string | undefined {
  const [, hexadecimal, decimal] = NUMERIC.exec(reference) ?? [];
  const code = hexadecimal === undefined ? Number(decimal) : parseInt(hexadecimal, 16);
  const allowed =
    [0x9, 0xa, 0xd].includes(code) || (code >= 0x20 && code < 0xd800) || (code > 0xdfff && code <= 0x10ffff);
  return allowed ? String.fromCodePoint(code) : undefined;
}
