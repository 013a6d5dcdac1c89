import type { Finding } from '../problems/problem.js';
import type { CdiOptions } from './options.js';

export interface Verdict {
  readonly errors: readonly Finding[];
  readonly warnings: readonly Finding[];
}

/** Applies `allow` and `strict`. */
export function judge(findings: readonly Finding[], options: CdiOptions, environment: string | undefined): Verdict {
  const rules = (options.allow ?? []).filter((rule) => [undefined, environment].includes(rule.environment));
  const isAllowed = ({ code, subject, alsoNamed = [], severity = 'error' }: Finding): boolean =>
    severity !== 'error' &&
    rules.some(
      (rule) => rule.code === code && [undefined, subject, ...alsoNamed].includes(rule.subject?.replace(/^@/, '')),
    );
  const standing = findings.filter((finding) => !isAllowed(finding));
  const isFatal = (finding: Finding): boolean => options.strict === true || finding.severity !== 'warning';
  return { errors: standing.filter(isFatal), warnings: standing.filter((finding) => !isFatal(finding)) };
}
