import { formatProblem, type Problem } from '../deployment/problems/problem.js';

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

export type Paint = (style: keyof typeof CODES, text: string) => string;

export const painter =
  (hasColours: boolean): Paint =>
  (style, text) =>
    hasColours ? `\u001b[${CODES[style]}m${text}\u001b[0m` : text;

export const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `  ${line}`);

/** Lines up the cells of rows. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, cell.length)));
  return rows.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Numbered, as start-up prints them. */
export const problemParagraphs = (problems: readonly Problem[]): string[] =>
  problems.map((problem, index) => formatProblem(problem, `${index + 1}) `));

export const warningParagraphs = (warnings: readonly Problem[]): string[] =>
  warnings.map((warning) => formatProblem(warning, 'Warning: '));
