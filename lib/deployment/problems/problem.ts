import { remember } from '../../helpers/collections.js';
import { manualPage } from '../../helpers/manual.js';

/** One thing that is wrong with a deployment. */
export interface Problem {
  /** A stable word id with a heading in docs/problems.md, such as `unsatisfied-dependency`. */
  readonly code: string;
  /** The cause, the places and the fix, over several lines. */
  readonly message: string;
}

/** A problem as a check finds it. Findings with one code and summary are folded into one problem. */
export interface Finding {
  readonly code: string;
  /** One sentence that states the cause. */
  readonly summary: string;
  /** What the `allow` option names to accept it: a class, `Class.method`, a binding or a file. */
  readonly subject?: string;
  /** Narrower names that `allow` may use instead, such as the method that carries the binding. */
  readonly alsoNamed?: readonly string[];
  /** Labelled rows, such as `At`, `Needed by` and `Close`, each of one or more lines. */
  readonly details?: Readonly<Record<string, readonly string[]>>;
  /** Empty for what an extension reports, whose message says it all. */
  readonly fix: string;
  /** The heading in docs/problems.md, where it is not the code. */
  readonly heading?: string;
  /** Defaults to `error`. `allow` accepts warnings and `allowable` errors. */
  readonly severity?: 'error' | 'allowable' | 'warning';
}

export type Report = (finding: Finding) => void;

/** Begins the finding that an annotation has no effect. It is always a warning, which `allow` accepts by its subject. */
export const inertOn = (subject: string) => ({ code: 'inert-annotation', severity: 'warning', subject }) as const;

const LABEL_WIDTH = 10;
const MOST_LINES_PER_ROW = 20;

/** Merges findings that have one cause, so that ten consumers of a missing bean read as one problem. */
function foldFindings(findings: readonly Finding[]): Finding[] {
  const folded = new Map<string, { first: Finding; rows: Map<string, Set<string>>; fixes: Set<string> }>();
  for (const finding of findings) {
    const cause = `${finding.code}\n${finding.summary}\n${finding.details?.Line?.join() ?? ''}`;
    const group = remember(folded, cause, () => ({ first: finding, rows: new Map(), fixes: new Set<string>() }));
    // Two modules that miss one bean may each need a change of their own.
    group.fixes.add(finding.fix);
    for (const [label, lines] of Object.entries(finding.details ?? {})) {
      const row = remember(group.rows, label, () => new Set<string>());
      for (const line of lines) row.add(line);
    }
  }
  return [...folded.values()].map(({ first, rows, fixes }) => ({
    ...first,
    fix: [...fixes].join('\n'),
    details: Object.fromEntries([...rows].map(([label, lines]) => [label, [...lines]])),
  }));
}

export function toProblem({ code, summary, details, fix, heading = code }: Finding): Problem {
  const rows = { ...details, Fix: fix ? fix.split('\n') : [], More: [`${manualPage('problems.md')}#${heading}`] };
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

/** Stops start-up. It holds every problem that was found, not only the first. */
export class DeploymentError extends Error {
  override readonly name = 'DeploymentError';
  /** In the order of the message, each with a stable `code`. */
  declare readonly problems: readonly Problem[];

  /** @param origin The descriptor and environment that were deployed, for the headline. */
  constructor(problems: readonly Problem[], origin?: string) {
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    const headline = `CDI deployment failed with ${count}${origin ? ` (${origin})` : ''}`;
    super([headline, ...problems.map((problem, index) => formatProblem(problem, `${index + 1}) `))].join('\n\n'));
    // Not enumerable, or a logger that inspects the error would print every problem twice.
    Object.defineProperty(this, 'problems', { value: Object.freeze([...problems]) });
  }
}

export function deploymentErrorOf(findings: readonly Finding[], origin?: string): DeploymentError {
  return new DeploymentError(problemsOf(findings), origin);
}
