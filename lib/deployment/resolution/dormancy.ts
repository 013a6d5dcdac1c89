import { lineageOf, type Token } from '../../annotations/bean-type.js';
import { Any } from '../../annotations/qualifiers.js';
import type { Bean } from '../model.js';
import { rankOf, RANKS } from './ranking.js';
import { allPointsOf, targetsOf } from './resolve-points.js';
import type { Resolver } from './resolver.js';

/** Marks the displaced beans that nothing needs, so that a real client opens no connection beside its mock. */
export function markDormant(enabled: readonly Bean[], lostAPoint: ReadonlySet<Bean>, resolver: Resolver): void {
  const idle = new Set([...lostAPoint, ...enabled.flatMap((bean) => displacedBy(bean, resolver))].filter(canSleep));
  if (idle.size === 0) return;

  const needed = enabled.filter((bean) => !idle.has(bean) && bean.form !== 'alias');
  for (const bean of needed) for (const other of needsOf(bean)) if (idle.delete(other)) needed.push(other);
  for (const bean of enabled) bean.dormant = idle.has(bean);
}

function canSleep({ scope, form, role, observers, provider, points, model }: Bean): boolean {
  const isBuiltOnce = (scope === 'singleton' || scope === 'application') && form !== 'value';
  const actsByItself =
    observers.length > 0 || model.contextOf !== undefined || (form !== 'producer' && provider.alreadyBuilt);
  return isBuiltOnce && role === 'bean' && !actsByItself && !points.some(({ forward }) => forward);
}

function needsOf(bean: Bean): Bean[] {
  const needs = allPointsOf(bean).flatMap((point) =>
    point.injection.kind === 'lookup' ? point.injection.beans : targetsOf(point),
  );
  return bean.producer ? [...needs, bean.producer.declaring] : needs;
}

/**
 * With no point to go by, a bean counts as displaced only if it is the single ordinary bean of a type that the
 * replacement names directly. Sharing some far base class must never keep a service from being built.
 */
function displacedBy(bean: Bean, resolver: Resolver): Bean[] {
  const rank = rankOf(bean, undefined);
  if (rank === RANKS.ordinary || rank === RANKS.unselected) return [];
  const own = bean.producer?.member.type ?? bean.declared;
  const parent = typeof own === 'function' && !bean.producer ? lineageOf(own)[1] : own;
  const direct = new Set<Token | undefined>([
    parent,
    bean.producer ? own : bean.provider.token,
    ...bean.traits.implemented,
  ]);
  const qualifiers = bean.qualifiers.filter(({ annotationType }) => annotationType !== Any);

  return bean.types.flatMap((token) => {
    if (!direct.has(token)) return [];
    const query = { token, qualifiers, from: undefined };
    const { winners, candidates } = resolver.resolve(query);
    if (winners.length !== 1) return [];
    const losers = candidates.filter((other) => other !== winners[0]);
    const ordinary = losers.filter((other) => rankOf(other, undefined) === RANKS.ordinary);
    return ordinary.length > 1 ? losers.filter((other) => !ordinary.includes(other)) : losers;
  });
}
