import {
  sentenceOf,
  type BeanDescription,
  type Description,
  type MethodDescription,
  type PointDescription,
} from '../deployment/description/description.js';
import { grouped, WiringIndex } from './wiring-index.js';
import { counted, deliveryOf, observedBy } from './wording.js';

/** What each kind of change says of its items, in the order in which they are shown. */
const SENTENCES = {
  'link-lost': ['method', 'loses', 'lose'],
  'link-gained': ['method', 'gains', 'gain'],
  'chain-reordered': ['method', 'runs', 'run'],
  'binding-changed': ['method', 'has', 'have'],
  'point-changed': ['injection point', 'gets', 'get'],
  'observer-lost': ['observer', 'stops listening', 'stop listening'],
  'observer-gained': ['observer', 'starts listening', 'start listening'],
  'scope-changed': ['bean', 'becomes', 'become'],
  'bean-lost': ['bean', 'is left out', 'are left out'],
  'bean-dormant': ['bean', 'becomes dormant', 'become dormant'],
  'bean-gained': ['bean', 'becomes active', 'become active'],
  'edit-lost': ['change', 'by an extension is no longer made', 'by extensions are no longer made'],
  'edit-gained': ['change', 'is made by an extension', 'are made by extensions'],
} as const;

export interface Change {
  readonly kind: keyof typeof SENTENCES;
  /** Such as "12 methods lose SecurityInterceptor". */
  readonly summary: string;
  readonly items: readonly { readonly bean: string; readonly text: string }[];
}

type Note = (kind: Change['kind'], object: string, bean: string, text: string) => void;

interface Sides {
  readonly before: WiringIndex;
  readonly after: WiringIndex;
  readonly note: Note;
}

/** What differs between two deployments of one application, folded by cause. */
export function changesBetween(from: Description, to: Description): Change[] {
  const noted: { kind: Change['kind']; object: string; bean: string; text: string }[] = [];
  const note: Note = (kind, object, bean, text) => noted.push({ kind, object, bean, text });
  const sides = { before: new WiringIndex(from), after: new WiringIndex(to), note };
  for (const id of new Set([...from.beans, ...to.beans].map((bean) => bean.id))) compareBeans(id, sides);
  compareObservers(sides);

  return Object.entries(SENTENCES).flatMap(([key, [noun, singular, plural]]) => {
    const kind = key as Change['kind'];
    const ofKind = noted.filter((one) => one.kind === kind);
    return [...grouped(ofKind, ({ object }) => [object])].map(([object, items]) => ({
      kind,
      summary: `${counted(items.length, noun)} ${items.length === 1 ? singular : plural} ${object}`.trimEnd(),
      items: items.map(({ bean, text }) => ({ bean, text })),
    }));
  });
}

function compareBeans(id: string, sides: Sides): void {
  const { before, after, note } = sides;
  const [old, now] = [before.bean(id), after.bean(id)];
  const [was, is] = [old?.status ?? 'disabled', now?.status ?? 'disabled'];
  const name = (now ? after : before).nameOf(id);
  if (was !== is) {
    const enabledBy = now?.enabledBy.length ? `, enabled by ${now.enabledBy.join(', ')}` : '';
    if (is === 'disabled') note('bean-lost', '', id, `${name} ${now?.reason ?? 'is not provided'}`);
    else note(is === 'dormant' ? 'bean-dormant' : 'bean-gained', '', id, name + enabledBy);
  }
  compareChanges(old, now, (kind, text) => note(kind, '', id, text));
  if (!old || !now || was === 'disabled' || is === 'disabled') return;
  if (old.scope !== now.scope) note('scope-changed', `${now.scope} in place of ${old.scope}`, id, name);
  comparePoints(old, now, sides);
  const methodOf = ({ methods }: BeanDescription, wanted: string) => methods.find((one) => one.name === wanted);
  for (const method of new Set([...old.methods, ...now.methods].map((one) => one.name))) {
    const noteHere = (kind: Change['kind'], object: string) => note(kind, object, id, `${name}.${method}`);
    compareMethods(methodOf(old, method), methodOf(now, method), sides, noteHere);
  }
}

/** Tells which extension is behind the other differences. */
function compareChanges(
  old: BeanDescription | undefined,
  now: BeanDescription | undefined,
  note: (kind: Change['kind'], text: string) => void,
): void {
  const [had, has] = [old, now].map((bean) => bean?.changes?.map(sentenceOf) ?? []) as [string[], string[]];
  for (const text of had) if (!has.includes(text)) note('edit-lost', text);
  for (const text of has) if (!had.includes(text)) note('edit-gained', text);
}

function compareMethods(
  old: MethodDescription | undefined,
  now: MethodDescription | undefined,
  { before, after }: Sides,
  note: (kind: Change['kind'], object: string) => void,
): void {
  const wrappersOf = (method?: MethodDescription) => [...new Set(method?.chain.map(({ bean }) => bean))];
  const [had, has] = [wrappersOf(old), wrappersOf(now)];
  for (const id of had) if (!has.includes(id)) note('link-lost', before.nameOf(id));
  for (const id of has) if (!had.includes(id)) note('link-gained', after.nameOf(id));
  const orderOf = (ids: string[], others: string[]) =>
    ids.flatMap((id) => (others.includes(id) ? after.nameOf(id) : [])).join(' > ');
  const [oldOrder, newOrder] = [orderOf(had, has), orderOf(has, had)];
  if (oldOrder !== newOrder) note('chain-reordered', `${newOrder} in place of ${oldOrder}`);
  if (!old || !now) return;
  const bindingsOf = ({ bindings }: MethodDescription) => bindings.toSorted().join(' ') || 'no binding';
  if (bindingsOf(old) !== bindingsOf(now)) note('binding-changed', `${bindingsOf(now)} in place of ${bindingsOf(old)}`);
}

function comparePoints(old: BeanDescription, now: BeanDescription, { before, after, note }: Sides): void {
  // An Event has no beans, and only its `why` tells of its decorators. The lines that enable those do not count.
  const answerOf = ({ kind, beans, why }: PointDescription, index: WiringIndex) => {
    if (kind === 'event') return `an Event that ${why.replaceAll(/ \(.*?\)+(?=, then|$)/g, '')}`;
    const names = beans.map((id) => index.nameOf(id)).join(', ');
    return kind === 'all' ? `[${names}]` : names || (kind === 'built-in' ? why : 'nothing');
  };
  for (const point of now.points) {
    const former = old.points.find(({ at }) => at === point.at);
    if (!former || (point.beans.length > 0 && former.beans.join('\n') === point.beans.join('\n'))) continue;
    const [had, has] = [answerOf(former, before), answerOf(point, after)];
    if (had !== has) note('point-changed', `${has} in place of ${had}`, now.id, `${after.nameOf(now.id)}, ${point.at}`);
  }
}

function compareObservers({ before, after, note }: Sides): void {
  const listed = ({ description }: WiringIndex) =>
    new Map(description.observers.map((one) => [`${one.id}\n${observedBy(one)}\n${deliveryOf(one)}`, one]));
  const [old, now] = [listed(before), listed(after)];
  for (const [kind, present, other] of [['observer-lost', old, now] as const, ['observer-gained', now, old] as const]) {
    for (const [key, observer] of present) {
      if (!other.has(key)) note(kind, '', observer.bean, `${observer.label}, for ${observedBy(observer)}`);
    }
  }
}
