import type { Problem } from '../../deployment/problems/problem.js';
import { changesBetween } from '../changes.js';
import { environmentName } from '../snapshot.js';
import { abridged, badge, card, html, muted, nothing, table, type Child } from './dom.js';
import { addressOf, beanLink, matches, orNoMatch, type Page } from './page.js';

export function disabledView(page: Page): Child {
  const cards = (['disabled', 'dormant'] as const).flatMap((status) => {
    const rows = page.index.description.beans
      .filter((bean) => bean.status === status && matches(page, bean.id, bean.reason))
      .map(({ id, label, module, reason }) => [beanLink(page, id, label), muted(module), reason]);
    const heading = status === 'disabled' ? 'Not part of the application' : 'Dormant';
    return rows.length > 0 ? card(heading, table(['Bean', 'Module', 'Reason'], rows)) : [];
  });
  return cards.length > 0 ? cards : nothing(orNoMatch(page, 'Every bean is active.'));
}

export function problemsView(page: Page): Child {
  const { problems, description } = page.snapshot;
  const cardsOf = (list: readonly Problem[], severity: string, tone: string) =>
    list
      .filter(({ code, message }) => matches(page, code, message))
      .map(({ code, message }) => card([code, badge(severity, tone)], html('pre', {}, message)));
  const cards = [...cardsOf(problems, 'stops start-up', 'bad'), ...cardsOf(description.warnings, 'warning', 'warn')];
  return cards.length > 0 ? cards : nothing(orNoMatch(page, 'No problems and no warnings.'));
}

export function changesView(page: Page): Child {
  const { snapshots, snapshot, place } = page;
  const others = snapshots.filter((other) => other !== snapshot);
  const from = others.find((other) => environmentName(other) === place.from) ?? others[0];
  if (!from) return nothing('The report has only one environment.');
  const choices = others.map((other) => {
    const name = environmentName(other);
    return html('a', { href: addressOf({ ...place, from: name }), 'aria-current': other === from && 'true' }, name);
  });
  const cards = changesBetween(from.description, snapshot.description).flatMap(({ kind, summary, items }) => {
    const found = items.filter(({ text }) => matches(page, summary, text));
    const [mark, tone] = kind.endsWith('lost') ? ['−', 'bad'] : kind.endsWith('gained') ? ['+', 'good'] : ['~', 'warn'];
    const list = abridged(found, ({ bean, text }) => beanLink(page, bean, text), 'lines');
    return found.length > 0 ? card([badge(mark, tone), summary], list) : [];
  });
  return [
    html(
      'div',
      { class: 'toolbar' },
      'From',
      html('nav', { class: 'switch', 'aria-label': 'Compare with' }, choices),
      `to ${environmentName(snapshot)}`,
    ),
    cards.length > 0 ? cards : nothing(orNoMatch(page, 'Nothing changes.')),
  ];
}
