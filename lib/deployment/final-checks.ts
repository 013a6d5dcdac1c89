import { nameOf } from '../annotations/bean-type.js';
import { decoratingMethods, delegateOf } from './chains/wrapped-methods.js';
import { locate } from './labels.js';
import type { Bean } from './model.js';
import type { Report } from './problems/problem.js';

export function checkBuiltTooEarly(bean: Bean, report: Report): void {
  if (!bean.provider.alreadyBuilt || bean.producer || (bean.disabled === undefined && !bean.construction)) return;
  report({
    code: 'built-too-early',
    summary: `${locate(bean)} was built for CdiModule.forRootAsync(), before the descriptor was read, but ${bean.disabled === undefined ? 'it uses CDI features or has a dependency that they replace' : `it ${bean.disabled}`}.`,
    fix: 'Let the options factory inject only plain Nest providers.',
  });
}

/** A decorator whose methods are all misnamed would otherwise be enabled and do nothing. */
export function checkDecoratorIsUsed(decorator: Bean, beans: readonly Bean[], report: Report): void {
  const plans = beans.flatMap(({ interception: plan, form }) => {
    const index = plan?.decorators.findIndex(({ bean }) => bean === decorator) ?? -1;
    return plan && index >= 0 ? { plan, index, isKnown: form === 'class' } : [];
  });
  const wrapsNothing = plans.every(
    ({ plan, index, isKnown }) => isKnown && !plan.methods.some(({ decorators }) => decorators.includes(index)),
  );
  if (plans.length === 0 || !wrapsNothing) return;
  report({
    code: 'inert-annotation',
    severity: 'warning',
    subject: decorator.label,
    summary: `The decorator ${decorator.label} has no method in common with the ${nameOf(delegateOf(decorator)?.token)} beans that it wraps.`,
    details: { 'It has': decoratingMethods(decorator, undefined).map(String) },
    fix: 'Write the methods that it changes as ordinary methods, with the names that the beans use.',
  });
}
