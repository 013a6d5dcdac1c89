import type { SourcePlace } from '../../descriptor/descriptor.js';
import { formatPlace } from '../../descriptor/place.js';
import type { Deployment } from '../deploy.js';
import { priorityOf } from '../enablement/enable.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

/** The entry that enabled a bean. With no entry, its priority did. */
export function enabler(bean: Bean, place: SourcePlace | undefined): string {
  if (!place) return `@Priority(${String(priorityOf(bean))})`;
  const { source, line } = place;
  return formatPlace(line === undefined ? { source } : { source, line });
}

/** What selects an alternative for the points of one module. */
export function selectorIn(archive: Archive, bean: Bean): string {
  return enabler(bean, bean.selection?.archives.get(archive) ?? bean.selection?.root);
}

export function enablersOf(bean: Bean, { enablement }: Deployment): string[] {
  const { role, selection, disabled } = bean;
  if (disabled !== undefined) return [];
  let places: SourcePlace[];
  if (role === 'interceptor' || role === 'decorator') {
    places = [enablement.root, ...enablement.archives.values()]
      .flatMap((lists) => lists[role])
      .flatMap(({ beans, place }) => (beans.includes(bean) ? place : []));
  } else if (selection) places = [...(selection.root ? [selection.root] : []), ...selection.archives.values()];
  else return [];
  const entries = places.map((place) => enabler(bean, place));
  return [...new Set(priorityOf(bean) === undefined ? entries : [...entries, enabler(bean, undefined)])];
}
