import { Buffer, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { shown } from '../place.js';
import { XmlSyntaxError } from './syntax-error.js';

export interface DecodedText {
  /** Without a byte-order mark, and with `\n` for every line end. */
  readonly text: string;
  /** Some bytes are not UTF-8 and nothing says what they are, so they were read as Windows-1252. */
  readonly guessed: boolean;
}

const WESTERN = 'windows-1252';
const SAVE_AS_UTF8 = 'Save the file as UTF-8.';
const DECLARED = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;
const DECLARATION_BYTES = 1024;
// Streaming avoids a shortcut in some Node releases that reads Windows-1252 as ISO-8859-1, losing Š, Œ and Ž.
const STREAM = { stream: true };

export function decode(content: string | Uint8Array): DecodedText {
  const { text, guessed } = typeof content === 'string' ? certain(content) : decodeBytes(content);
  return { text: text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n'), guessed };
}

// Editors change a file's encoding and leave its declaration alone, so what the bytes show comes first.
function decodeBytes(bytes: Uint8Array): DecodedText {
  const head = Buffer.from(bytes.subarray(0, DECLARATION_BYTES));
  const wide = wideEncoding(head.toString('hex', 0, 4));
  if (wide !== undefined) return certain(decodeAs(wide, bytes));

  // A UTF-8 byte-order mark keeps this from matching, so the mark wins over the declaration.
  const label = DECLARED.exec(head.toString('latin1'))?.[1];
  const declared = label === undefined ? 'utf-8' : encodingOf(label);
  if (declared !== undefined && declared !== WESTERN && !declared.startsWith('utf-')) {
    return certain(decodeAs(declared, bytes));
  }
  // Western text is next to never valid UTF-8 by chance, which cannot be said of the East Asian encodings.
  const utf8 = attempt('utf-8', bytes);
  if (utf8 !== undefined) return certain(utf8);
  if (declared === undefined) {
    throw new XmlSyntaxError(undefined, `The encoding "${shown(label ?? '')}" is not supported.`, SAVE_AS_UTF8);
  }
  return declared === WESTERN ? certain(decodeAs(WESTERN, bytes)) : { text: decodeMixed(bytes), guessed: true };
}

// Run by run, so that one legacy byte in a licence comment does not spoil the UTF-8 names below it.
function decodeMixed(bytes: Uint8Array): string {
  const western = new TextDecoder(WESTERN);
  return Buffer.from(bytes)
    .toString('latin1')
    .replace(/\P{ASCII}+/gu, (characters) => {
      const run = Buffer.from(characters, 'latin1');
      return isUtf8(run) ? run.toString() : western.decode(run, STREAM);
    });
}

// A descriptor starts with an ASCII character, so without a mark its zero bytes give the width and order.
function wideEncoding(hex: string): string | undefined {
  if (/^(?:fffe0000|0000feff|(?!00)..000000|000000(?!00)..)$/.test(hex)) {
    throw new XmlSyntaxError(undefined, 'The encoding "UTF-32" is not supported.', SAVE_AS_UTF8);
  }
  if (/^(?:fffe|(?!00)..00)/.test(hex)) return 'utf-16le';
  if (/^(?:feff|00(?!00)..)/.test(hex)) return 'utf-16be';
  return undefined;
}

function encodingOf(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  const text = attempt(encoding, bytes);
  if (text !== undefined) return text;
  throw new XmlSyntaxError(undefined, `The file is not valid ${encoding}: it may be cut short.`, SAVE_AS_UTF8);
}

function attempt(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, STREAM) + decoder.decode();
  } catch {
    return undefined;
  }
}

function certain(text: string): DecodedText {
  return { text, guessed: false };
}
