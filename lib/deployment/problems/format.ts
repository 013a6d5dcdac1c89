import type { Finding, Problem } from './problem.js';

const LABEL_WIDTH = 10;
const MOST_LINES_PER_ROW = 20;

/** Merges findings that have one cause, so that ten consumers of a missing bean read as one problem. */
export function foldFindings(findings: readonly Finding[]): Finding[] {
  const folded = new Map<string, { first: Finding; rows: Map<string, Set<string>>; fixes: Set<string> }>();
  for (const finding of findings) {
    const cause = `${finding.code}\n${finding.summary}\n${finding.details?.Line?.join() ?? ''}`;
    const group = folded.get(cause) ?? { first: finding, rows: new Map<string, Set<string>>(), fixes: new Set() };
    folded.set(cause, group);
    // Two modules that miss one bean may each need a change of their own.
    group.fixes.add(finding.fix);
    for (const [label, lines] of Object.entries(finding.details ?? {})) {
      const row = group.rows.get(label) ?? new Set();
      group.rows.set(label, row);
      for (const line of lines) row.add(line);
    }
  }
  return [...folded.values()].map(({ first, rows, fixes }) => ({
    ...first,
    fix: [...fixes].join('\n'),
    details: Object.fromEntries([...rows].map(([label, lines]) => [label, [...lines]])),
  }));
}

export function toProblem({ code, summary, details, fix }: Finding): Problem {
  const rows = { ...details, Fix: fix.split('\n'), More: [`docs/problems.md#${code}`] };
  const lines = Object.entries(rows).flatMap(([label, row]) =>
    abridge(row).map((line, index) => `${(index === 0 ? label : '').padEnd(LABEL_WIDTH)} ${line}`),
  );
  return { code, message: [summary, ...lines].join('\n') };
}

export const problemsOf = (findings: readonly Finding[]): Problem[] => foldFindings(findings).map(toProblem);

export function formatProblem({ code, message }: Problem, bullet = ''): string {
  return `${bullet}[${code}] ${message.replaceAll('\n', `\n${' '.repeat(bullet.length)}`)}`;
}

function abridge(lines: readonly string[]): readonly string[] {
  if (lines.length <= MOST_LINES_PER_ROW + 1) return lines;
  return [...lines.slice(0, MOST_LINES_PER_ROW), `and ${lines.length - MOST_LINES_PER_ROW} more`];
}
