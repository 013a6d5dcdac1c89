import { shown } from '../place.js';
import { XmlSyntaxError } from './syntax-error.js';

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
