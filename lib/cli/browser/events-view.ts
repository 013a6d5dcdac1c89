import type { ObserverDescription } from '../../deployment/description/description.js';
import { deliveryOf, firedElsewhere, observedBy } from '../wording.js';
import { abridged, card, code, html, muted, nothing, table, type Child } from './dom.js';
import { beanLink, matches, orNoMatch, type Page } from './page.js';

export function eventsView(page: Page): Child {
  const { index } = page;
  const { events, observers } = index.description;
  const isFound = (observer: ObserverDescription) =>
    matches(page, observer.id, observedBy(observer), deliveryOf(observer));
  const channels = events.flatMap((event) => {
    const isNamed = matches(page, ...event.qualifiers, ...event.points.map(({ bean }) => bean));
    const reached = index.reachedBy(event).filter((observer) => isNamed || isFound(observer));
    if (!isNamed && reached.length === 0) return [];
    const sources = abridged(event.points, ({ bean, at }) => [beanLink(page, bean), muted(` ${at}`)]);
    return card([code(event.qualifiers.join(' ')), ' events, fired from'], sources, observerTable(reached, page));
  });
  const reachable = new Set(events.flatMap((event) => event.observers));
  const others = observers.filter((observer) => !reachable.has(observer.id) && isFound(observer));
  if (channels.length + others.length === 0) return nothing(orNoMatch(page, 'Nothing fires or observes events.'));
  return [
    html('p', { class: 'muted' }, 'Within a phase, observers run in this order. Each hears only payloads of its type.'),
    channels,
    others.length > 0 && card('Not reached by an injected Event as it stands', observerTable(others, page, true)),
  ];
}

export function observerTable(observers: readonly ObserverDescription[], page: Page, withSources = false): Child {
  if (observers.length === 0) return html('p', { class: 'muted' }, 'No observer, unless select() adds a qualifier.');
  const sourcesOf = (observer: ObserverDescription) => {
    const sources = page.index.sourcesOf(observer);
    return sources.length > 0 ? abridged(sources, (id) => beanLink(page, id)) : muted(firedElsewhere(observer));
  };
  return table(
    ['Observer', 'Observes', 'Delivery', ...(withSources ? ['Fired from'] : [])],
    observers.map((observer) => [
      beanLink(page, observer.bean, observer.label),
      code(observedBy(observer)),
      muted(deliveryOf(observer)),
      ...(withSources ? [sourcesOf(observer)] : []),
    ]),
  );
}
