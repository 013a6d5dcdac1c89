import { formatProblem, problemsOf } from './format.js';
import type { Finding, Problem } from './problem.js';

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
