import type { SourcePlace } from '../../descriptor/descriptor.js';
import { placeDetails } from '../../descriptor/place.js';
import type { Discovery } from '../discovery/discover.js';
import { UNUSED_ENHANCER } from '../discovery/exclusion.js';
import type { ApplicationSettings, Archive } from '../input.js';
import { locate } from '../labels.js';
import { isWrapper, type Bean, type Selection } from '../model.js';
import type { Report } from '../problems/problem.js';
import { NO_LISTS, resolveLists, type Enablement, type Lists } from './enablement.js';
import { EntryResolver } from './entries.js';
import { specialize } from './specialization.js';

/** What was deployed before a lazily loaded module. */
interface Earlier {
  readonly beans: readonly Bean[];
  readonly enablement: Enablement;
}

/** Reads the descriptors' lists, and disables the beans that nothing enables or that another replaces. */
export function enable(
  archives: readonly Archive[],
  discovery: Discovery,
  earlier: Earlier | undefined,
  settings: ApplicationSettings,
  report: Report,
): Enablement {
  const { beans } = discovery;
  const all = earlier ? [...earlier.beans, ...beans] : beans;
  const entries = new EntryResolver(all, discovery, report);
  const root =
    earlier?.enablement.root ?? (settings.root ? resolveLists(settings.root, undefined, entries, report) : NO_LISTS);
  const own = new Map<Archive, Lists>();
  for (const archive of archives) {
    if (archive.descriptor && archive.mode !== 'none' && !discovery.removedModules.has(archive))
      own.set(archive, resolveLists(archive.descriptor, archive, entries, report));
  }

  const everyList = [root, ...own.values()];
  const listed = new Set(
    everyList.flatMap((lists) => [...lists.interceptor, ...lists.decorator].flatMap((entry) => entry.beans)),
  );
  const descriptorName = settings.root?.source ?? 'beans.xml';
  const unlisted: Bean[] = [];
  for (const bean of beans) {
    if (isWrapper(bean)) {
      if (bean.disabled !== undefined || listed.has(bean) || bean.traits.priority !== undefined) continue;
      bean.disabled = `is ${bean.role === 'interceptor' ? 'an' : 'a'} ${bean.role} that ${descriptorName} does not enable`;
      unlisted.push(bean);
    } else if (bean.traits.alternative) {
      bean.selection = selectionOf(bean, root, own);
      if (!isSelected(bean.selection)) bean.disabled ??= `is an alternative that ${descriptorName} does not enable`;
    } else if (bean.producer) bean.selection = bean.producer.declaring.selection;
  }
  if (earlier) selectEarlier(earlier.beans, own, report);
  if (settings.searchedInVain && unlisted.length > 0)
    reportMissingDescriptor(settings.searchedInVain, unlisted, report);

  disableOrphanedProducers(beans);
  specialize(beans, all, report);
  disableOrphanedProducers(beans);
  for (const bean of beans)
    if (bean.disabled !== undefined && !discovery.removedModules.has(bean.archive)) checkRemovable(bean, report);
  return { root, archives: new Map([...(earlier?.enablement.archives ?? []), ...own]) };
}

const isSelected = ({ root, archives, byPriority }: Selection): boolean =>
  byPriority || root !== undefined || archives.size > 0;

/** A producer ranks by its own priority, and by its class's only when it has none. */
export const priorityOf = (bean: Bean): number | undefined =>
  bean.traits.priority ?? bean.producer?.declaring.traits.priority;

function placeIn(lists: Lists, bean: Bean): SourcePlace | undefined {
  const holder = bean.producer?.declaring ?? bean;
  const byClass = lists.alternative.find(({ beans }) => beans.includes(holder));
  return (
    byClass?.place ??
    [...bean.traits.stereotypes, ...holder.traits.stereotypes].map((type) => lists.stereotypes.get(type)).find(Boolean)
  );
}

function selectionOf(bean: Bean, root: Lists, own: ReadonlyMap<Archive, Lists>): Selection {
  const archives = new Map<Archive, SourcePlace>();
  for (const [archive, lists] of own) {
    const place = placeIn(lists, bean);
    if (place) archives.set(archive, place);
  }
  return { root: placeIn(root, bean), archives, byPriority: priorityOf(bean) !== undefined };
}

/** A lazily loaded module may select what is running already, but cannot bring back what start-up left out. */
function selectEarlier(earlier: readonly Bean[], own: ReadonlyMap<Archive, Lists>, report: Report): void {
  for (const [archive, lists] of own) {
    for (const bean of earlier) {
      const asWrapper = [...lists.interceptor, ...lists.decorator].find(({ beans }) => beans.includes(bean));
      const place = asWrapper?.place ?? (bean.traits.alternative ? placeIn(lists, bean) : undefined);
      if (!place) continue;
      if (bean.disabled === undefined) bean.selection?.archives.set(archive, place);
      else if (bean.traits.conditions.length === 0) {
        report({
          code: 'late-activation',
          summary: `The lazily loaded ${archive.name} enables ${locate(bean)}, which start-up left out because it ${bean.disabled}.`,
          details: placeDetails(place),
          fix: `Provide ${bean.label} in ${archive.name} instead, or enable it at start-up.`,
        });
      }
    }
  }
}

function disableOrphanedProducers(beans: readonly Bean[]): void {
  for (const bean of beans) {
    const declaring = bean.producer?.declaring;
    if (declaring?.disabled !== undefined)
      bean.disabled ??= `is declared by ${declaring.label}, which ${declaring.disabled}`;
  }
}

function checkRemovable({ provider, producer, label, disabled }: Bean, report: Report): void {
  if (producer || disabled === UNUSED_ENHANCER || provider.role === 'provider' || provider.role === 'controller')
    return;
  report({
    code: 'misplaced-annotation',
    summary: `${label} ${String(disabled)}, but Nest is using it as ${provider.role === 'module' ? 'a module' : 'a guard, pipe, filter, middleware or the like'}, which cannot be switched off.`,
    fix: 'Move what varies into a bean that it injects, or into a CDI interceptor.',
  });
}

function reportMissingDescriptor(tried: readonly string[], unlisted: readonly Bean[], report: Report): void {
  report({
    code: 'descriptor-not-found',
    summary: 'No beans.xml was found, and the application has interceptors or decorators that nothing else enables.',
    details: { Tried: tried, 'Left off': unlisted.map(locate) },
    fix: 'Ship beans.xml with the build, or pass its path as the descriptor option. An empty file means "none, on purpose".',
  });
}
