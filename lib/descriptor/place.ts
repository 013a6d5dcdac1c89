import type { SourcePlace } from './descriptor.js';

const LONGEST_LINE = 120;
const LONGEST_QUOTE = 200;
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** `file:line:column`, which editors and terminals turn into a link. */
export function formatPlace({ source, line, column }: SourcePlace): string {
  return [printable(source), line, line && column].filter((part) => part !== undefined).join(':');
}

/** The `At` and `Line` rows of a finding. */
export function placeDetails(place: SourcePlace): Record<string, string[]> {
  const line = excerpt(place.lineText ?? '', place.column ?? 1);
  return { At: [formatPlace(place)], ...(line !== '' && { Line: [line] }) };
}

/** Text from a descriptor, made fit to stand in a message. */
export function shown(text: string): string {
  return printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text);
}

// A minified file is a single line, so the window follows the column.
function excerpt(line: string, column: number): string {
  const start = line.length > LONGEST_LINE ? Math.max(0, column - 1 - LONGEST_LINE / 3) : 0;
  const end = start + LONGEST_LINE;
  const before = line.slice(0, start).trim() === '' ? '' : '...';
  const after = line.slice(end).trim() === '' ? '' : '...';
  return before + printable(line.slice(start, end).trim()) + after;
}

// Escaping keeps a file from driving the terminal, and reveals the zero-width character that spoiled a name.
function printable(text: string): string {
  return text
    .replaceAll('\t', ' ')
    .replace(INVISIBLE, (character) => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`);
}
