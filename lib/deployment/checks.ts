import { types } from 'node:util';
import { includesAll } from '../annotations/annotation.js';
import { classOf, nameOf } from '../annotations/bean-type.js';
import { append } from '../helpers/collections.js';
import { decoratingMethods, delegateOf } from './chains/wrapped-methods.js';
import { hasType } from './classes/bindings.js';
import { allBindingsOf } from './classes/class-model.js';
import { NO_TRAITS } from './classes/traits.js';
import { orDefault } from './discovery/bean-facts.js';
import { checkProvidedObject, checkUnaskedProxy, type Surroundings } from './discovery/provided-objects.js';
import { hidesItsClass } from './discovery/provider-bean.js';
import { annotationsLeftOnTypes } from './discovery/token-annotations.js';
import type { Archive } from './input.js';
import { locate } from './labels.js';
import { isEnabled, type Bean, type Point } from './model.js';
import { inertOn, type Report } from './problems/problem.js';
import { survivorsOf } from './resolution/ranking.js';
import type { Resolver } from './resolution/resolver.js';

export function checkBuiltTooEarly(bean: Bean, report: Report): void {
  if (!bean.provider.alreadyBuilt || bean.producer || (bean.disabled === undefined && !bean.construction)) return;
  report({
    code: 'built-too-early',
    summary: `${locate(bean)} was built for CdiModule.forRootAsync(), before the descriptor was read, but ${bean.disabled === undefined ? 'it uses CDI features or has a dependency that they replace' : `it ${bean.disabled}`}.`,
    fix: 'Let the options factory inject only plain Nest providers.',
  });
}

export function checkPreload({ traits, scope, label, form, model }: Bean, report: Report): void {
  if (!traits.preload || scope === 'contextual') return;
  const className = form === 'value' ? model.type?.name : undefined;
  report({
    ...inertOn(label),
    summary: className
      ? `@Preload() on ${className} has no effect on ${label}, which is one fixed value.`
      : `@Preload() has no effect on ${label}, which is not built for each request or context.`,
    fix: className
      ? 'Provide the class, or a factory.'
      : 'Add @RequestScoped() or another scope that has contexts, or remove @Preload().',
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
    ...inertOn(decorator.label),
    summary: `The decorator ${decorator.label} has no method in common with the ${nameOf(delegateOf(decorator)?.token)} beans that it wraps.`,
    details: { 'It has': decoratingMethods(decorator, undefined).map(String) },
    fix: 'Write the methods that it changes as ordinary methods, with the names that the beans use.',
  });
}

export function checkBeanNames(
  beans: readonly Bean[],
  archives: readonly Archive[],
  resolver: Resolver,
  report: Report,
): void {
  const byName = new Map<string, Bean[]>();
  for (const bean of beans)
    if (bean.name !== undefined && bean.disabled === undefined && bean.role === 'bean') append(byName, bean.name, bean);
  for (const [name, namesakes] of byName) {
    if (namesakes.length < 2) continue;
    for (const archive of archives) {
      const survivors = survivorsOf(
        namesakes.filter((bean) => resolver.isVisible(bean, archive)),
        archive,
      );
      if (new Set(survivors.map((bean) => bean.producer?.member ?? bean.declared)).size < 2) continue;
      report({
        code: 'ambiguous-name',
        summary: `More than one bean is named "${name}".`,
        details: { Beans: survivors.map(locate) },
        fix: 'Give them different names, or make all but one @Alternative().',
      });
    }
  }
}

/** Something application-wide in a lazily loaded module cannot reach the beans that are running already. */
export function checkLateActivation(added: readonly Bean[], earlier: readonly Bean[], report: Report): void {
  for (const bean of added) {
    const wouldAffect = bean.disabled === undefined ? reachOf(bean) : undefined;
    const missed = wouldAffect ? earlier.filter((other) => isEnabled(other) && wouldAffect(other)) : [];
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

/** For a bean that is enabled application-wide, a test of whether it would apply to another. */
function reachOf({ role, traits, selection, types, qualifiers, points }: Bean): ((other: Bean) => boolean) | undefined {
  if (selection && (selection.byPriority || selection.root)) {
    const fits = ({ kind, token, qualifiers: wanted }: Point) =>
      kind !== 'lookup' &&
      types.some((type) => type === token) &&
      includesAll(qualifiers, kind === 'all' ? wanted : orDefault(wanted));
    return (other) => other.points.some(fits);
  }
  if (traits.priority === undefined) return undefined;
  if (role === 'decorator') {
    const decorated = points.find(({ kind }) => kind === 'delegate')?.token;
    return (other) => other.role === 'bean' && decorated !== undefined && other.types.includes(decorated);
  }
  if (role !== 'interceptor') return undefined;
  return (other) =>
    other.role !== 'interceptor' &&
    traits.bindings.every(({ annotationType }) => hasType(allBindingsOf(other.model), annotationType));
}

/** What a factory, a promise or a proxy hides is checked when the container takes the object in. */
export function checkVisibleObject(bean: Bean, deployment: Surroundings, report: Report): void {
  if (
    bean.form === 'class' &&
    bean.traits === NO_TRAITS &&
    bean.provider.token === bean.provider.recipe &&
    !bean.provider.override
  )
    return;
  const { injection } = bean.points[0] ?? {};
  const isAlias = bean.form === 'alias' && injection?.kind === 'bean';
  const { form, model, provider } = isAlias ? injection.bean : bean;
  // The container may never take in a proxy that shows no annotation.
  if (
    bean.form === 'value' &&
    !model.annotated &&
    typeof provider.recipe === 'object' &&
    types.isProxy(provider.recipe)
  )
    checkUnaskedProxy(bean, provider.recipe as object, deployment).forEach(report);
  if (form === 'value' ? hidesItsClass(provider.recipe) : form !== 'class') return;
  const object = form === 'value' ? (provider.recipe as object) : undefined;
  const type = form === 'value' ? classOf(object) : model.type;
  if (isAlias) annotationsLeftOnTypes(bean, type, deployment.classes).forEach(report);
  else checkProvidedObject(bean, type, object, deployment).forEach(report);
}
