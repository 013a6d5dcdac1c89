import { nameOf } from '../annotations/bean-type.js';
import type { Report } from '../problems/problem.js';
import { decoratingMethods, delegateOf } from './chains/wrapped-methods.js';
import { append } from './collections.js';
import { locate } from './labels.js';
import type { Bean, Observer } from './model.js';

/** The token of the provider that carries durable events. It is registered by `nestjs-cdi/bullmq`. */
export const DURABLE_EVENTS = Symbol.for('nestjs-cdi:durable-events');

export const durableIdOf = ({ member, label }: Observer): string => member.id ?? label;

export function checkBuiltTooEarly(bean: Bean, report: Report): void {
  if (!bean.provider.alreadyBuilt || bean.producer || (bean.disabled === undefined && !bean.construction)) return;
  report({
    code: 'built-too-early',
    summary: `${locate(bean)} was built for CdiModule.forRootAsync(), before the descriptor was read, but ${bean.disabled === undefined ? 'it uses CDI features or has a dependency that they replace' : `it ${bean.disabled}`}.`,
    fix: 'Let the options factory inject only plain Nest providers.',
  });
}

export function checkDurableObservers(fresh: readonly Bean[], all: readonly Bean[], report: Report): void {
  const durableIn = (beans: readonly Bean[]) =>
    beans.flatMap(({ observers, disabled }) =>
      disabled === undefined ? observers.filter(({ member }) => member.durable) : [],
    );
  const added = durableIn(fresh);
  if (added.length === 0) return;
  if (!all.some(({ provider }) => provider.token === DURABLE_EVENTS)) {
    for (const { label } of added) {
      report({
        code: 'durable-in-process',
        severity: 'warning',
        subject: label,
        summary:
          'Durable observers will run in this process, and a crash will lose their events, as CdiBullModule is not imported.',
        details: { Observers: [label] },
        fix: "Import CdiBullModule.forRoot() from 'nestjs-cdi/bullmq'. In tests, accept this with the allow option.",
      });
    }
  }
  const byId = new Map<string, Observer[]>();
  for (const observer of durableIn(all)) append(byId, durableIdOf(observer), observer);
  for (const [id, observers] of byId) {
    if (observers.length < 2) continue;
    report({
      code: 'invalid-observer',
      summary: `More than one durable observer has the id "${id}", so a queued event could reach the wrong one.`,
      details: { Observers: observers.map(({ label, bean }) => `${label} (${bean.archive.name})`) },
      fix: 'Give each an id of its own, and provide each class once.',
    });
  }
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
