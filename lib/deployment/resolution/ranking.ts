import { lineageOf, type Class } from '../../annotations/bean-type.js';
import { priorityOf } from '../enablement/enable.js';
import type { Archive } from '../input.js';
import type { Bean, Reason } from '../model.js';

export const RANKS = {
  unselected: -2,
  reserve: -1,
  ordinary: 0,
  priority: 1,
  root: 2,
  archive: 3,
  override: 4,
} as const;

export function rankOf(bean: Bean, from: Archive | undefined): number {
  const { selection, producer, provider, traits } = bean;
  if (provider.override?.synthetic) return RANKS.override;
  if (!selection) return traits.reserve || producer?.declaring.traits.reserve ? RANKS.reserve : RANKS.ordinary;
  if (from && selection.archives.has(from)) return RANKS.archive;
  if (selection.root) return RANKS.root;
  return selection.byPriority ? RANKS.priority : RANKS.unselected;
}

/** Application-wide alternatives, specializers and overrides of a bare type need no export. */
export function isApplicationWide(bean: Bean): boolean {
  return (
    rankOf(bean, undefined) > RANKS.ordinary ||
    bean.traits.specializes ||
    bean.producer?.declaring.traits.specializes === true
  );
}

const isOverridden = ({ provider, producer }: Bean): boolean => provider.override !== undefined && !producer;

/** An overridden class stays enabled beside its specializer, so that the override can win. */
function wouldSpecialize({ traits, declared }: Bean, parent: Bean): boolean {
  return traits.specializes && declared !== undefined && lineageOf(declared).indexOf(parent.declared as Class) > 0;
}

/** The candidates that survive the tie-breaks. More than one is an ambiguity. */
export function survivorsOf(all: readonly Bean[], from: Archive | undefined): readonly Bean[] {
  if (all.length < 2) return all;
  const overridden = all.filter(isOverridden);
  const candidates = all.filter((bean) => !overridden.some((parent) => wouldSpecialize(bean, parent)));
  const top = candidates.reduce((best, bean) => Math.max(best, rankOf(bean, from)), -Infinity);
  let survivors = candidates.filter((bean) => rankOf(bean, from) === top);
  // An override beats an alternative, but does not hide an ambiguity that production would have.
  if (top > RANKS.ordinary && overridden.length > 0 && !survivors.some(isOverridden))
    return candidates.filter(isOverridden);
  if (top === RANKS.ordinary) return survivors;

  // A reserve producer does not borrow its class's priority.
  const priority = (bean: Bean) => (top === RANKS.reserve ? bean.traits.priority : priorityOf(bean));
  if (survivors.every((bean) => priority(bean) !== undefined)) {
    const largest = Math.max(...survivors.map((bean) => priority(bean) as number));
    survivors = survivors.filter((bean) => priority(bean) === largest);
  }
  return survivors;
}

export function reasonFor(winner: Bean, nestProvider: Bean | undefined, from: Archive | undefined): Reason {
  if (isOverridden(winner)) return 'override';
  const rank = rankOf(winner, from);
  if (rank > RANKS.ordinary) return 'alternative';
  if (winner === nestProvider) return 'own token';
  if (winner.traits.specializes) return 'specializer';
  return rank === RANKS.reserve ? 'reserve' : 'type';
}
