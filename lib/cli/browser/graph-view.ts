import type { BeanDescription } from '../../deployment/description/description.js';
import { grouped } from '../wiring-index.js';
import { counted } from '../wording.js';
import { html, muted, nothing, type Child } from './dom.js';
import { addressOf, beanAddress, matches, orNoMatch, type Page } from './page.js';
import { picture, type Arrow, type Box } from './picture.js';

/** Beyond these, a picture of beans shows less than a list would. */
const MOST_BEANS = 120;
const MOST_BEANS_AT_FIRST = 30;
const MOST_NEIGHBOURS = 7;
/** No module's id can be these, as a class has no space in its name. */
const [ALL_BEANS, ALL_MODULES] = ['all beans', 'all modules'];

export function graphView(page: Page): Child {
  const { place, index } = page;
  const enabled = index.description.beans.filter(({ status }) => status !== 'disabled');
  const modules = grouped(enabled, ({ module }) => [module]);
  const isSmall = enabled.length <= MOST_BEANS_AT_FIRST || modules.size === 1;
  const choices = [ALL_MODULES, ALL_BEANS, ...modules.keys()];
  const chosen = choices.find((one) => one === place.module) ?? (isSmall || place.search ? ALL_BEANS : ALL_MODULES);
  const select = html(
    'select',
    { 'aria-label': 'Show' },
    choices.map((choice) => html('option', { value: choice, selected: choice === chosen && '' }, choice)),
  );
  select.addEventListener('change', () => (location.hash = addressOf({ ...place, module: select.value })));
  const legend =
    chosen === ALL_MODULES
      ? 'An arrow means that a bean of one module injects a bean of the other. Click a module to see its beans.'
      : 'A solid arrow leads to what is injected, and a dashed one to an interceptor or decorator.';
  const drawing =
    chosen === ALL_MODULES
      ? modulePicture(modules, page)
      : beanPicture(
          (modules.get(chosen) ?? enabled).filter(({ id }) => matches(page, id)),
          enabled,
          page,
        );
  return [html('div', { class: 'toolbar' }, select, muted(legend)), html('section', { class: 'card' }, drawing)];
}

function arrowsFrom({ id, points, methods, declaredBy }: BeanDescription): Arrow[] {
  const styles = new Map<string, Arrow['style']>();
  for (const { bean } of methods.flatMap(({ chain }) => chain)) styles.set(bean, 'wraps');
  for (const to of [...points.flatMap(({ beans }) => beans), ...(declaredBy === null ? [] : [declaredBy])])
    styles.set(to, 'injects');
  styles.delete(id);
  return [...styles].map(([to, style]) => ({ from: id, to, style }));
}

function boxOf(id: string, page: Page, emphasis = ''): Box {
  const bean = page.index.bean(id);
  const style = `${bean?.kind ?? ''} ${bean?.status ?? ''} ${emphasis}`;
  return {
    id,
    title: bean?.label ?? id,
    subtitle: bean?.module ?? '',
    style,
    href: bean !== undefined && beanAddress(page, id),
  };
}

function modulePicture(modules: ReadonlyMap<string, readonly BeanDescription[]>, page: Page): Child {
  const arrows = [...modules].flatMap(([from, beans]) => {
    const injected = beans.flatMap(arrowsFrom).filter(({ style }) => style === 'injects');
    const needed = new Set(injected.flatMap(({ to }) => page.index.bean(to)?.module ?? []));
    return [...needed]
      .filter((to) => to !== from && modules.has(to))
      .map((to): Arrow => ({ from, to, style: 'injects' }));
  });
  const boxes = [...modules].map(([id, beans]) => ({
    id,
    title: id,
    subtitle: counted(beans.length, 'bean'),
    style: matches(page, id) ? '' : 'outside',
    href: addressOf({ ...page.place, module: id, search: undefined }),
  }));
  return boxes.length > 0 ? picture(boxes, arrows) : nothing('There are no beans.');
}

/** The chosen beans with what they need, and with what needs them while there is room. */
function beanPicture(chosen: readonly BeanDescription[], enabled: readonly BeanDescription[], page: Page): Child {
  if (chosen.length === 0) return nothing(orNoMatch(page, 'There are no beans.'));
  const inside = new Set(chosen.slice(0, MOST_BEANS).map(({ id }) => id));
  const all = enabled.flatMap(arrowsFrom);
  const incoming = all.filter(({ from, to }) => !inside.has(from) && inside.has(to));
  const arrows = [
    ...all.filter(({ from }) => inside.has(from)),
    ...(incoming.length <= MOST_BEANS_AT_FIRST ? incoming : []),
  ];
  const ids = new Set([...inside, ...arrows.flatMap(({ from, to }) => [from, to])]);
  const omitted = [
    chosen.length > inside.size &&
      `These are the first ${inside.size} of ${chosen.length} beans. Search to see others.`,
    incoming.length > MOST_BEANS_AT_FIRST && `${incoming.length} arrows from other beans are left out.`,
  ].filter(Boolean);
  return [
    omitted.length > 0 && html('p', { class: 'muted' }, omitted.join(' ')),
    picture(
      [...ids].map((id) => boxOf(id, page, inside.has(id) ? '' : 'outside')),
      arrows,
    ),
  ];
}

/** One bean between those that need it and those that it needs. */
export function neighbourhoodOf(bean: BeanDescription, page: Page): Child {
  const incoming = page.index.description.beans.flatMap(arrowsFrom).filter(({ to }) => to === bean.id);
  const outgoing = arrowsFrom(bean);
  if (bean.status === 'disabled' || incoming.length + outgoing.length === 0) return null;
  const boxes = new Map([[bean.id, boxOf(bean.id, page, 'chosen')]]);
  const shown = (arrows: readonly Arrow[], end: 'from' | 'to'): Arrow[] => {
    const kept = arrows.length > MOST_NEIGHBOURS ? arrows.slice(0, MOST_NEIGHBOURS - 1) : [...arrows];
    for (const arrow of kept) boxes.set(arrow[end], boxOf(arrow[end], page));
    const next = arrows[kept.length];
    if (!next) return kept;
    const title = `${arrows.length - kept.length} more`;
    boxes.set(end, { id: end, title, subtitle: 'listed below', style: 'outside', href: false });
    return [...kept, { ...next, [end]: end }];
  };
  const arrows = [...shown(incoming, 'from'), ...shown(outgoing, 'to')];
  return picture([...boxes.values()], arrows);
}
