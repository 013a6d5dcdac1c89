import { formatAnnotation, includesAll, matchKeyOf } from '../../annotations/annotation.js';
import { nameOf } from '../../annotations/bean-type.js';
import { Shutdown, Startup } from '../../annotations/observes.js';
import { Any, eventQualifiers } from '../../annotations/qualifiers.js';
import { isContextEvent } from '../../annotations/scopes.js';
import type { Annotation } from '../../annotations/types.js';
import { remember } from '../../helpers/collections.js';
import { positionOf } from '../labels.js';
import type { Bean, Observer, Point } from '../model.js';
import { allPointsOf } from '../resolution/resolve-points.js';
import type { Description, ObserverDescription } from './description.js';
import { uniqueIds, type Ids } from './ids.js';

export function describeEvents(enabled: readonly Bean[], ids: Ids): Pick<Description, 'observers' | 'events'> {
  const inOrder = enabled.flatMap(({ observers }) => observers).sort((a, b) => a.member.priority - b.member.priority);
  const observers = [...uniqueIds(inOrder, ({ bean, member }) => `${ids.of(bean)}.${String(member.key)}`)];
  const reachable = observers.filter(([observer]) => !isFiredByContainer(observer));

  const channels = new Map<string, { qualifiers: readonly Annotation[]; points: Point[] }>();
  for (const point of enabled.flatMap(allPointsOf)) {
    if (point.injection.kind !== 'event') continue;
    const qualifiers = eventQualifiers(point.qualifiers);
    remember(channels, qualifiers.map(matchKeyOf).sort().join(), () => ({ qualifiers, points: [] })).points.push(point);
  }
  return {
    observers: observers.map(([observer, id]) => describeObserver(observer, id, ids)),
    events: [...channels.values()].map(({ qualifiers, points }) => ({
      qualifiers: qualifiers.filter(({ annotationType }) => annotationType !== Any).map(formatAnnotation),
      points: points.map((point) => ({ bean: ids.of(point.owner), at: positionOf(point) })),
      observers: reachable.filter(([{ member }]) => includesAll(qualifiers, member.qualifiers)).map(([, id]) => id),
    })),
  };
}

function describeObserver(observer: Observer, id: string, ids: Ids): ObserverDescription {
  const { bean, label, member } = observer;
  return {
    id,
    bean: ids.of(bean),
    label,
    type: nameOf(member.type),
    qualifiers: member.qualifiers.map(formatAnnotation),
    hears: member.background ? 'fireAsync' : 'fire',
    during: member.during,
    priority: member.priority,
    ifExists: member.ifExists,
    durable: member.durable,
    firedByContainer: isFiredByContainer(observer),
  };
}

function isFiredByContainer({ member: { type, qualifiers } }: Observer): boolean {
  return qualifiers.some(isContextEvent) || type === Startup || type === Shutdown;
}
