import type { Bean } from '../model.js';
import { disputablePointsOf } from './resolve-points.js';
import type { Resolver } from './resolver.js';

/** An alias goes when what it stands for has gone, so that an alternative can take over its token. */
export function disableDanglingAliases(beans: readonly Bean[], resolver: Resolver): void {
  for (const alias of beans) {
    const token = alias.form === 'alias' ? alias.points[0]?.token : undefined;
    if (token === undefined || resolver.targetOf(alias)) continue;
    const { nestProvider: target } = resolver.resolve({ token, qualifiers: [], from: alias.archive });
    if (target?.disabled !== undefined) alias.disabled = `is an alias of ${target.label}, which ${target.disabled}`;
  }
}

/** Whether Nest can keep an alias as it is: what it stands for is still there, and is still what it should give. */
export function isLiveAlias({ points: [point], disabled }: Bean): boolean {
  return (
    disabled === undefined &&
    point?.leftToNest === true &&
    !(point.injection.kind === 'bean' && point.injection.bean.dormant)
  );
}

/** A point that reaches its bean through an alias which is about to be removed needs a direct link. */
export function detachStaleAliases(enabled: readonly Bean[], resolver: Resolver): void {
  for (let changed = enabled.some(({ form }) => form === 'alias'); changed;) {
    changed = false;
    for (const point of enabled.flatMap(disputablePointsOf)) {
      if (!point.leftToNest || point.token === undefined) continue;
      const provider = resolver.visibility.providerOf(point.token, point.owner.archive);
      if (provider?.form !== 'alias' || isLiveAlias(provider)) continue;
      point.leftToNest = false;
      changed = true;
    }
  }
}
