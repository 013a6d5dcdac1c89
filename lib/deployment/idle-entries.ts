import { formatAnnotation, includesAll } from '../annotations/annotation.js';
import { builtInTypeOf, nameOf, type Key } from '../annotations/bean-type.js';
import { Any } from '../annotations/qualifiers.js';
import type { SourcePlace } from '../descriptor/descriptor.js';
import { placeDetails } from '../descriptor/place.js';
import { NEST_HOOKS } from '../helpers/nest-hooks.js';
import { delegateOf } from './chains/wrapped-methods.js';
import { methodsOf } from './classes/methods.js';
import type { Enablement } from './enablement/enablement.js';
import type { Archive, DependencySpec } from './input.js';
import { locate, locatePoint, wantedAt } from './labels.js';
import { isEnabled, type Bean, type Point } from './model.js';
import type { Finding, Report } from './problems/problem.js';
import { allPointsOf, targetsOf } from './resolution/resolve-points.js';
import type { Resolver } from './resolution/resolver.js';

/** The parts of a deployment that these checks read. */
interface Resolved {
  readonly beans: readonly Bean[];
  readonly resolver: Resolver;
  readonly enablement: Enablement;
}

type Explanation = Pick<Finding, 'summary' | 'details' | 'fix'>;

function unusedEntry({ label }: Bean, place: SourcePlace | undefined, { details, ...rest }: Explanation): Finding {
  const rows = { ...(place && placeDetails(place)), ...details };
  return { code: 'unused-entry', severity: 'warning', subject: label, details: rows, ...rest };
}

/** With such an alternative selected, the real class runs where a test or an environment meant to replace it. */
export function checkAlternativesReplace(added: readonly Bean[], deployment: Resolved, report: Report): void {
  const selected = added.filter((bean) => bean.selection && bean.traits.alternative && isEnabled(bean));
  if (selected.length === 0) return;
  const enabled = deployment.beans.filter(isEnabled);
  for (const bean of selected) {
    const { root, archives = new Map<Archive, SourcePlace>(), byPriority } = bean.selection ?? {};
    const unseen = [...archives].filter(([archive]) => !deployment.resolver.isVisible(bean, archive));
    for (const [archive, place] of unseen) report(unusedEntry(bean, place, invisibleTo(archive, bean)));
    if (unseen.length > 0 || bean.role !== 'bean' || bean.provider.override) continue;

    const asking = pointsAskingFor(bean, enabled);
    const isLocal = !root && !byPriority;
    const explanation =
      withoutQualifier(bean, asking) ??
      (isLocal ? selectedElsewhere(bean, asking, [...archives.keys()]) : undefined) ??
      withoutSharedType(bean, asking, enabled, deployment);
    if (explanation) report(unusedEntry(bean, root ?? [...archives.values()][0], explanation));
  }
}

function pointsAskingFor(bean: Bean, owners: readonly Bean[]): Point[] {
  const asks = ({ token }: DependencySpec) => bean.types.some((type) => type === token);
  return owners
    .filter((owner) => owner !== bean && (!owner.undisputed || owner.provider.dependencies.some(asks)))
    .flatMap((owner) => allPointsOf(owner).filter(asks));
}

function invisibleTo({ name }: Archive, bean: Bean): Explanation {
  return {
    summary: `${name} selects the alternative ${locate(bean)}, but cannot see it.`,
    fix: `Export it from ${bean.archive.name} and import that module, or select it in the root descriptor.`,
  };
}

/** Selecting it is then a way to switch it on, and need not replace anything. */
function actsByItself({ observers, model, producer }: Bean): boolean {
  const { producers, callbacks, contextOf, type } = model;
  if (producer) return false;
  const hasHook = [...methodsOf(type).keys()].some((key) => NEST_HOOKS.has(key));
  return hasHook || contextOf !== undefined || observers.length + producers.length + callbacks.postConstruct.length > 0;
}

function withoutQualifier(bean: Bean, asking: readonly Point[]): Explanation | undefined {
  const [first] = asking;
  const isMissed = (point: Point) => point.kind === 'single' && !includesAll(bean.qualifiers, point.qualifiers);
  if (!first || bean.traits.qualifiers.length > 0 || !asking.every(isMissed)) return undefined;
  const wanted = first.qualifiers.filter(({ annotationType }) => annotationType !== Any);
  return {
    summary: `The alternative ${locate(bean)} is selected, but replaces nothing, as it has no qualifier.`,
    details: { Wanted: asking.map((point) => `${wantedAt(point)}, by ${locatePoint(point)}`) },
    fix: `Write ${wanted.map(formatAnnotation).join(' ')} on ${bean.label}, like the bean that it should replace.`,
  };
}

function selectedElsewhere(
  bean: Bean,
  asking: readonly Point[],
  selectors: readonly Archive[],
): Explanation | undefined {
  const mayAsk = (archive: Archive) =>
    asking.some(({ owner }) => owner.archive === archive) ||
    archive.providers.some(({ dependencies }) => dependencies.some(({ token }) => nameOf(token) === 'ModuleRef'));
  if (asking.length === 0 || selectors.some(mayAsk) || actsByItself(bean)) return undefined;
  return {
    summary: `The alternative ${locate(bean)} is selected only for ${selectors.map(({ name }) => name).join(', ')}, where nothing injects it.`,
    details: { Misses: asking.map(locatePoint) },
    fix: "A module's descriptor selects for that module's own injection points. Select it in the root descriptor.",
  };
}

function withoutSharedType(
  bean: Bean,
  asking: readonly Point[],
  enabled: readonly Bean[],
  { resolver, beans }: Resolved,
): Explanation | undefined {
  const inherited = bean.types.filter((type) => type !== bean.declared);
  const isKnownType = (type: Bean['types'][number]) =>
    resolver.ofType(type).some((other) => other !== bean) || asking.some(({ token }) => token === type);
  if (bean.producer || inherited.some(isKnownType)) return undefined;

  // A bean that is of use as itself, or may be looked up by a base class, is suspect only if it mirrors another.
  const hasUse = asking.length > 0 || inherited.length > 0 || actsByItself(bean);
  const methods = businessMethodsOf(bean);
  const mirrors = (other: Bean) => {
    const theirs = other === bean || other.undiscovered !== undefined ? [] : businessMethodsOf(other);
    return theirs.length > 0 && theirs.every((key) => methods.includes(key));
  };
  const meant = enabled.flatMap(allPointsOf).find((point) => point.owner !== bean && targetsOf(point).some(mirrors));
  const isReplaceable = (other: Bean) =>
    other !== bean && other.role === 'bean' && isEnabled(other) && !other.archive.internal;
  if (!meant && (hasUse || !beans.some(isReplaceable))) return undefined;
  const type = meant ? nameOf(meant.token) : 'TheType';
  return {
    summary: `The alternative ${locate(bean)} is selected, but replaces nothing, as it shares no type with another bean.`,
    details: meant
      ? { Close: targetsOf(meant).map((other) => `${other.label} has the same methods, and is injected as ${type}`) }
      : {},
    fix: `TypeScript erases "implements". Extend the class that it should replace, or add @Implements(${type}).`,
  };
}

const businessMethodsOf = ({ model }: Bean): Key[] =>
  [...methodsOf(model.type).keys()].filter((key) => !NEST_HOOKS.has(key));

/** A module's descriptor decorates that module's beans, and not those that it only injects, as one might expect. */
export function checkModuleDecoratorsMatch(archives: readonly Archive[], deployment: Resolved, report: Report): void {
  const { enablement, beans } = deployment;
  for (const archive of archives) {
    for (const { beans: providers, place } of enablement.archives.get(archive)?.decorator ?? []) {
      const decorator = providers.find(isEnabled);
      const token = decorator && delegateOf(decorator)?.token;
      const isInRoot = enablement.root.decorator.some((entry) => entry.beans.some((one) => one === decorator));
      if (!decorator || token === undefined || isInRoot || decorator.traits.priority !== undefined) continue;

      const hasType = (bean: Bean) =>
        builtInTypeOf(token) ? allPointsOf(bean).some((point) => point.token === token) : bean.types.includes(token);
      const matches = (bean: Bean) =>
        builtInTypeOf(token) !== undefined || includesAll(bean.qualifiers, delegateOf(decorator)?.qualifiers ?? []);
      const fitting = beans.filter(
        (bean) => bean.role !== 'decorator' && bean.form !== 'alias' && hasType(bean) && matches(bean),
      );
      if (fitting.some((bean) => bean.archive.descriptor === archive.descriptor)) continue;
      report(
        unusedEntry(decorator, place, {
          summary: `The decorator ${decorator.label} is enabled for ${archive.name}, but matches none of that module's beans.`,
          details: { Misses: fitting.filter(isEnabled).map(locate) },
          fix: `A module's descriptor decorates only the beans that it provides, not those that it imports. Enable ${decorator.label} in the root descriptor, or in that of the module which provides the ${nameOf(token)}.`,
        }),
      );
    }
  }
}
