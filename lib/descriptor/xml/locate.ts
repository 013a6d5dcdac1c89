import type { SourcePlace } from '../descriptor.js';

export type Locate = (offset: number) => SourcePlace;

/** Turns offsets into lines and columns, both from 1, without counting lines again for every entry. */
export function locator(source: string, text: string): Locate {
  const starts = [0];
  for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) starts.push(end + 1);
  const startOf = (index: number) => starts[index] ?? text.length + 1;

  return (offset) => {
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (startOf(middle) <= offset) low = middle;
      else high = middle - 1;
    }
    const lineText = text.slice(startOf(low), startOf(low + 1) - 1);
    return { source, line: low + 1, column: offset - startOf(low) + 1, lineText };
  };
}
