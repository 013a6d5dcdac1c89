import type { Bean } from '../deployment/model.js';
import { targetsOf } from '../deployment/resolution/resolve-points.js';

const reachable = new WeakMap<Bean, ReadonlySet<Bean>>();

/** What a bean's destructor could use, directly or through other beans. */
function reachableFrom(bean: Bean): ReadonlySet<Bean> {
  const known = reachable.get(bean);
  if (known) return known;
  const found = new Set([bean]);
  for (const { points, producer } of found) {
    for (const point of [...points, ...(producer?.disposer?.points ?? [])]) {
      const { injection } = point;
      for (const target of injection.kind === 'lookup' ? injection.beans : targetsOf(point)) found.add(target);
    }
    if (producer) found.add(producer.declaring);
  }
  reachable.set(bean, found);
  return found;
}

/**
 * Consumers before what they inject, and otherwise the newest first. Age alone would not do: a scoped dependency
 * is built on first use, and so after its consumer.
 */
export function inDestructionOrder(oldestFirst: readonly Bean[]): Bean[] {
  const left = [...oldestFirst].reverse();
  const isNeeded = (bean: Bean) =>
    left.some((other) => reachableFrom(other).has(bean) && !reachableFrom(bean).has(other));
  const ordered: Bean[] = [];
  while (left.length > 0) {
    const next = left.findIndex((bean) => !isNeeded(bean));
    ordered.push(...left.splice(next, 1));
  }
  return ordered;
}
