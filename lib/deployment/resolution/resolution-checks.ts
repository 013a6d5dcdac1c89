import { placeDetails } from '../../descriptor/place.js';
import { append } from '../../helpers/collections.js';
import type { Archive } from '../input.js';
import { locate, locatePoint } from '../labels.js';
import type { Bean, Point } from '../model.js';
import type { Report } from '../problems/problem.js';
import { survivorsOf } from './ranking.js';
import type { Resolver } from './resolver.js';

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

export function checkSelectionsAreVisible(beans: readonly Bean[], resolver: Resolver, report: Report): void {
  for (const bean of beans) {
    if (bean.disabled !== undefined || !bean.traits.alternative) continue;
    for (const [archive, place] of bean.selection?.archives ?? []) {
      if (resolver.isVisible(bean, archive)) continue;
      report({
        code: 'unused-entry',
        severity: 'warning',
        subject: bean.label,
        summary: `${archive.name} selects the alternative ${locate(bean)}, but cannot see it.`,
        details: placeDetails(place),
        fix: `Export it from ${bean.archive.name} and import that module, or select it in the root descriptor.`,
      });
    }
  }
}

export function checkShortLived(point: Point, targets: readonly Bean[], report: Report): void {
  for (const { label } of targets.filter(({ scope }) => scope !== 'dependent')) {
    report({
      code: 'inert-annotation',
      severity: 'warning',
      subject: point.owner.label,
      summary: `@TransientReference() does not destroy ${label}, which is not @Dependent().`,
      details: { At: [locatePoint(point)] },
      fix: `Remove it, or add @Dependent() to ${label}.`,
    });
  }
}
