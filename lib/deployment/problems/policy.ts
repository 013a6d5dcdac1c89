import { nearest } from '../../descriptor/names.js';
import type { CdiOptions } from '../options.js';
import { PROBLEM_CODES } from './codes.js';
import type { Finding } from './problem.js';

export interface Verdict {
  readonly errors: readonly Finding[];
  readonly warnings: readonly Finding[];
}

/** Applies `allow` and `strict`. */
export function judge(findings: readonly Finding[], options: CdiOptions, environment: string | undefined): Verdict {
  const rules = (options.allow ?? []).filter((rule) => [undefined, environment].includes(rule.environment));
  const errors: Finding[] = [];
  const warnings: Finding[] = [];
  for (const finding of findings) {
    const { code, subject, alsoNamed = [], severity = 'error' } = finding;
    const ofCode = rules.filter((rule) => rule.code === code);
    const names = [subject, ...alsoNamed].map(withoutAt);
    if (severity === 'error') {
      errors.push(ofCode.length > 0 ? noted(finding, 'The allow option cannot accept this problem.') : finding);
    } else if (ofCode.some((rule) => rule.subject === undefined || names.includes(withoutAt(rule.subject)))) continue;
    else if (severity === 'allowable') errors.push(finding);
    else if (options.strict === true) errors.push(madeFatal(finding));
    else warnings.push(finding);
  }
  return { errors, warnings };
}

/** A rule with a misspelt code would accept nothing, and nobody would learn why. */
export function checkAllowed({ allow = [] }: CdiOptions): Finding[] {
  return allow
    .filter((rule) => !PROBLEM_CODES.some((code) => code === rule.code))
    .map(({ code }) => {
      const meant = nearest(code, PROBLEM_CODES);
      return {
        code: 'invalid-options',
        summary: `The allow option names the code "${code}", which no problem has.`,
        fix: meant ? `Did you mean "${meant}"?` : 'Use the code in square brackets at the start of the warning.',
      };
    });
}

const withoutAt = (name: string | undefined): string | undefined => name?.replace(/^@/, '');

function madeFatal(warning: Finding): Finding {
  const { code, subject, fix } = warning;
  const rule = `{ code: '${code}'${subject === undefined ? '' : `, subject: '${subject}'`} }`;
  const acceptance = fix.includes(rule) ? [] : [`To accept it, add ${rule} to the allow option.`];
  return noted(warning, 'This is a warning, which strict makes fatal.', ...acceptance);
}

function noted(finding: Finding, ...lines: string[]): Finding {
  return { ...finding, details: { ...finding.details, Note: [...(finding.details?.Note ?? []), ...lines] } };
}
