import { locate, locatePoint } from '../labels.js';
import { isWrapper, type Bean } from '../model.js';
import type { Report } from '../problems/problem.js';
import { targetsOf } from '../resolution/resolve-points.js';
import type { Edge } from './edges.js';

/** Nest's `Scope.REQUEST` spreads to its consumers, which it cannot do to one whose life the library governs. */
export function checkRequestBound(bean: Bean, edges: readonly Edge[], report: Report): void {
  const refuse = (who: string, target: Bean, at: string) =>
    report({
      code: 'scope-mismatch',
      summary: `${who} cannot depend on ${target.label}, which lives in Nest's Scope.REQUEST.`,
      details: { 'Needed by': [at] },
      fix: `Use @RequestScoped() in place of Scope.REQUEST, on ${target.label} or on the provider that it gets the scope from. A @RequestScoped() bean can inject REQUEST.`,
    });

  if (isWrapper(bean) && bean.scope === 'nest-request') refuse(`The ${bean.role} ${bean.label}`, bean, locate(bean));
  if (isWrapper(bean) || bean.scope === 'application' || bean.scope === 'contextual' || bean.scope === 'dependent') {
    const who = isWrapper(bean)
      ? `The ${bean.role} ${bean.label}`
      : `The @${bean.scopeType?.name ?? 'Dependent'}() bean ${bean.label}`;
    for (const { to, point } of edges) {
      if (to.requestBound && !isWrapper(to)) refuse(who, to, point ? locatePoint(point) : locate(bean));
    }
  }
}

export function checkCallbacksNotRequestBound({ observers, producer }: Bean, report: Report): void {
  for (const { label, points } of producer?.disposer ? [producer.disposer] : observers) {
    for (const point of points) {
      const target = targetsOf(point).find(({ requestBound, provider }) => requestBound && provider.role !== 'request');
      if (!target) continue;
      report({
        code: 'scope-mismatch',
        summary: `${label} cannot take ${target.label} as a parameter, as that lives in Nest's Scope.REQUEST.`,
        details: { 'Needed by': [locatePoint(point)] },
        fix: 'Inject it through the constructor, or use @RequestScoped() in place of Scope.REQUEST.',
      });
    }
  }
}
