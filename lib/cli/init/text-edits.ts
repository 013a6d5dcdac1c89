// Edits that insert into a file's text at places that a parser found, so that all else stays byte for byte.
import type * as ts from 'typescript';

export const lineEndOf = (text: string): string => (text.includes('\r\n') ? '\r\n' : '\n');

export const spliced = (text: string, start: number, end: number, inserted: string): string =>
  text.slice(0, start) + inserted + text.slice(end);

function indentAt(text: string, position: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', position) + 1))?.[0] ?? '';
}

/**
 * Adds a last element to an array, object or import list, in the layout that the list has.
 *
 * @param item Its inner lines are indented with tabs, each of which becomes one level of the file's indentation.
 */
export function appended(list: ts.Node, elements: ts.NodeArray<ts.Node>, item: string): string {
  const { text, fileName } = list.getSourceFile();
  const [open, close] = [list.getStart(), list.end - 1];
  const lineEnd = lineEndOf(text);
  const level = /^(?:\t| +)(?=[^\s*])/m.exec(text)?.[0] ?? '  ';
  const outer = indentAt(text, open);
  const laidOut = (indent: string) => item.replaceAll('\t', level).replaceAll('\n', lineEnd + indent);
  const finalComma = fileName.endsWith('.json') ? '' : ',';
  const last = elements.at(-1);

  const inside = text.slice(open + 1, close);
  if (item.includes('\n') && !/\n|\/\*/.test(inside)) {
    const lines = [...elements.map((element) => element.getText()), laidOut(outer + level)];
    const body = lines.map((line) => lineEnd + outer + level + line).join(',');
    return spliced(text, open + 1, close, body + finalComma + lineEnd + outer);
  }

  // After any comment that follows the last element.
  const end = open + 1 + inside.trimEnd().length;
  const isOnePerLine = text.slice(end, close).includes('\n');
  const indent = last ? indentAt(text, last.getStart()) : outer + level;
  const addition = isOnePerLine
    ? lineEnd + indent + laidOut(indent) + (!last || elements.hasTrailingComma ? finalComma : '')
    : (last ? ' ' : '') + laidOut(outer);
  const extended = spliced(text, end, end, addition);
  return last && !elements.hasTrailingComma ? spliced(extended, last.end, last.end, ',') : extended;
}

/** The lines that an edit removes and adds, marked `-` and `+`. It suits edits that mostly insert. */
export function changedLines(before: string, after: string): string[] {
  const linesOf = (text: string) => (text === '' ? [] : text.trimEnd().split(/\r?\n/));
  const remaining = linesOf(after);
  const changes: string[] = [];
  const old = linesOf(before);
  for (const [position, line] of old.entries()) {
    const index = remaining.indexOf(line);
    // A match that leaves too few lines for the rest of the old text is another line that reads the same.
    if (index < 0 || remaining.length - index < old.length - position) changes.push(`- ${line}`);
    else changes.push(...remaining.splice(0, index + 1).flatMap((added, at) => (at < index ? `+ ${added}` : [])));
  }
  return [...changes, ...remaining.map((added) => `+ ${added}`)];
}
