import { lineageOf, type Class, type Key, type Token } from '../../annotations/bean-type.js';
import { Any, Named } from '../../annotations/qualifiers.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import { isLastResort } from '../discovery/bean-defining.js';
import { isSingleton, type Bean } from '../model.js';
import { rankOf, RANKS } from './ranking.js';
import { allPointsOf, possibleTargetsOf } from './resolve-points.js';
import type { Resolver } from './resolver.js';

/** Marks the beans that another has replaced and that nothing else needs, so that a real client opens no connection beside its mock. */
export function markDormant(enabled: readonly Bean[], outranked: ReadonlySet<Bean>, resolver: Resolver): void {
  const replacements = enabled.filter((bean) => rankOf(bean, undefined) !== RANKS.ordinary);
  if (replacements.length + outranked.size === 0) return;
  const lookups = enabled.flatMap((bean) =>
    bean.undisputed ? [] : allPointsOf(bean).filter(({ kind }) => kind === 'lookup'),
  );
  const lookedUp = new Set(lookups.map(({ token }) => token));
  const displaced = [...outranked, ...replacements.flatMap((bean) => displacedBy(bean, lookedUp, resolver))];
  const idle = new Set(displaced.filter(canBeDormant));
  if (idle.size === 0) return;

  const needed = enabled.filter((bean) => !idle.has(bean) && bean.form !== 'alias');
  for (const bean of needed) for (const other of needsOf(bean)) if (idle.delete(other)) needed.push(other);
  for (const bean of enabled) if (idle.has(bean)) bean.dormant = true;
}

function canBeDormant(bean: Bean): boolean {
  const { form, role, observers, provider, points, model } = bean;
  const isBuiltOnce = isSingleton(bean) && form !== 'value';
  const actsByItself =
    isLastResort(bean) ||
    observers.length > 0 ||
    model.contextOf !== undefined ||
    (form !== 'producer' && provider.alreadyBuilt);
  return isBuiltOnce && role === 'bean' && !actsByItself && !points.some(({ forward }) => forward);
}

function needsOf(bean: Bean): readonly Bean[] {
  const needs = bean.undisputed ?? allPointsOf(bean).flatMap(possibleTargetsOf);
  return bean.producer ? [...needs, bean.producer.declaring] : needs;
}

/**
 * The beans that an alternative or reserve replaces even if nothing injects their type. That is the only ordinary bean
 * of a type which it names directly or a lookup asks for: merely sharing a base class must never keep a service unbuilt.
 */
function displacedBy(bean: Bean, lookedUp: ReadonlySet<Token | undefined>, resolver: Resolver): Bean[] {
  const rank = rankOf(bean, undefined);
  if (rank === RANKS.ordinary || rank === RANKS.unselected) return [];
  const named = new Set([bean.producer?.member.type ?? bean.provider.token, ...bean.traits.implemented]);
  const parent = bean.declared && lineageOf(bean.declared)[1];
  // A replacement may have a @Named() of its own, and still replaces a bean that has another name or none.
  const qualifiers = bean.qualifiers.filter(({ annotationType }) => annotationType !== Any && annotationType !== Named);

  return bean.types.flatMap((token) => {
    if (!named.has(token) && token !== parent && !lookedUp.has(token)) return [];
    const query = { token, qualifiers, from: undefined };
    const { winners, candidates } = resolver.resolve(query);
    const [winner] = winners;
    if (!winner || winners.length > 1) return [];
    const contenders = rank === RANKS.reserve ? [bean, ...candidates] : candidates;
    const losers = contenders.filter((other) => other !== winner);
    const isOrdinary = (other: Bean) => rankOf(other, undefined) === RANKS.ordinary;
    const isSole = losers.filter(isOrdinary).length === 1 && !isOrdinary(winner);
    return losers.filter(
      (loser) => (isSole || !isOrdinary(loser)) && (named.has(token) || !doDifferentJobs(winner, loser, token)),
    );
  });
}

/** Two subclasses of, say, `EventEmitter` that each add methods, and none in common, do not stand for each other. */
function doDifferentJobs(one: Bean, other: Bean, base: Token): boolean {
  const [ours, theirs] = [methodsAddedTo(base, one), methodsAddedTo(base, other)];
  return ours.length > 0 && theirs.length > 0 && !ours.some((key) => theirs.includes(key));
}

function methodsAddedTo(base: Token, { model }: Bean): Key[] {
  const lineage = model.type ? lineageOf(model.type) : [];
  const subclasses = lineage.slice(0, Math.max(lineage.indexOf(base as Class), 0));
  const callbacks = [...model.callbacks.postConstruct, ...model.callbacks.preDestroy];
  return subclasses
    .flatMap((type) => Reflect.ownKeys(type.prototype as object))
    .filter((key) => key !== 'constructor' && !NEST_HOOKS.has(key) && !callbacks.includes(key));
}
