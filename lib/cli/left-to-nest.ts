import type { Deployment } from '../deployment/deploy.js';
import { locatePoint, wantedAt } from '../deployment/labels.js';
import type { Point } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';

/**
 * Deployment keeps silent about a broken point that uses no CDI feature, so that Nest refuses it in its usual words.
 * An inspection stops before Nest would, and must not say that such an application starts.
 */
export function refusalsLeftToNest({ beans }: Deployment): Finding[] {
  return beans
    .filter(({ disabled, dormant, archive }) => disabled === undefined && !dormant && !archive.internal)
    .flatMap(({ points }) => points)
    .filter(({ injection, leftToNest, optional }) => injection.kind === 'unresolved' && leftToNest && !optional)
    .map(refusalOf);
}

function refusalOf(point: Point): Finding {
  const { token, owner } = point;
  const details = { 'Needed by': [locatePoint(point)] };
  if (token === undefined || token === Object) {
    return {
      code: 'missing-type',
      summary:
        'Nest cannot resolve a dependency that has no type at run time, such as an interface or a class in a circular import.',
      details,
      fix: 'Write @Inject(token) on it, or @Inject(forwardRef(() => TheType)) in a circular import.',
    };
  }
  return {
    code: 'unsatisfied-dependency',
    summary: `Nest has no provider of ${wantedAt(point)}.`,
    details,
    fix: `Provide it in ${owner.archive.name}, or import a module that exports it.`,
  };
}
