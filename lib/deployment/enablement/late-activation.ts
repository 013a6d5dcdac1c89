import { includesAll } from '../../annotations/annotation.js';
import { Default } from '../../annotations/qualifiers.js';
import { hasType } from '../classes/bindings.js';
import { locate } from '../labels.js';
import type { Bean, Point } from '../model.js';
import type { Report } from '../problems/problem.js';

/** Something application-wide in a lazily loaded module cannot reach the beans that are running already. */
export function checkLateActivation(fresh: readonly Bean[], earlier: readonly Bean[], report: Report): void {
  for (const bean of fresh) {
    const wouldAffect = bean.disabled === undefined ? reachOf(bean) : undefined;
    const missed = wouldAffect ? earlier.filter((other) => other.disabled === undefined && wouldAffect(other)) : [];
    if (missed.length === 0) continue;
    report({
      code: 'late-activation',
      severity: 'allowable',
      subject: bean.label,
      summary: `${locate(bean)} is enabled for the whole application, but is loaded lazily, after beans that it would apply to.`,
      details: { Misses: missed.map(locate) },
      fix: "Provide it in a module that is loaded at start-up, or enable it in its own module's descriptor only.",
    });
  }
}

function reachOf({ role, traits, selection, types, qualifiers, points }: Bean): ((other: Bean) => boolean) | undefined {
  if (selection && (selection.byPriority || selection.root)) {
    const fits = ({ kind, token, qualifiers: wanted }: Point) =>
      kind !== 'lookup' &&
      types.some((type) => type === token) &&
      includesAll(qualifiers, wanted.length > 0 || kind === 'all' ? wanted : [Default()]);
    return (other) => other.points.some(fits);
  }
  if (traits.priority === undefined) return undefined;
  if (role === 'decorator') {
    const decorated = points.find(({ kind }) => kind === 'delegate')?.token;
    return (other) => other.role === 'bean' && decorated !== undefined && other.types.includes(decorated);
  }
  if (role !== 'interceptor') return undefined;
  return ({ model, role: otherRole }) => {
    const present = [...model.traits.bindings, ...[...model.methodMarks.values()].flatMap(({ bindings }) => bindings)];
    return (
      otherRole !== 'interceptor' && traits.bindings.every(({ annotationType }) => hasType(present, annotationType))
    );
  };
}
