import { environmentName, type Snapshot } from '../snapshot.js';
import { WiringIndex } from '../wiring-index.js';
import { summaryOf } from '../wording.js';
import { beansView } from './beans-view.js';
import { chainsView } from './chains-view.js';
import { badge, html, muted, type Child } from './dom.js';
import { eventsView } from './events-view.js';
import { graphView } from './graph-view.js';
import { changesView, disabledView, problemsView } from './list-views.js';
import { addressOf, readPlace, type Page } from './page.js';

const VIEWS: readonly { name: string; title: string; show: (page: Page) => Child; badge?: (one: Snapshot) => Child }[] =
  [
    { name: 'beans', title: 'Beans', show: beansView },
    { name: 'chains', title: 'Chains', show: chainsView },
    { name: 'events', title: 'Events', show: eventsView },
    { name: 'graph', title: 'Dependencies', show: graphView },
    { name: 'disabled', title: 'Disabled', show: disabledView },
    { name: 'changes', title: 'Changes', show: changesView },
    { name: 'problems', title: 'Problems', show: problemsView, badge: problemCount },
  ];

const snapshots = JSON.parse(document.getElementById('snapshots')?.textContent ?? '') as [Snapshot, ...Snapshot[]];
const indexes = new Map<Snapshot, WiringIndex>();

const summary = html('p', {});
const environments = html('nav', { class: 'switch', 'aria-label': 'Environment' });
const tabs = html('nav', { class: 'tabs', 'aria-label': 'View' });
const search = html('input', { type: 'search', placeholder: 'Search (press /)', 'aria-label': 'Search' });
const main = html('main', {});

function problemCount({ problems, description: { warnings } }: Snapshot): Child {
  const count = problems.length + warnings.length;
  return count > 0 && badge(String(count), problems.length > 0 ? 'bad' : 'warn');
}

function render(): void {
  const place = readPlace();
  const snapshot = snapshots.find((one) => environmentName(one) === place.env) ?? snapshots[0];
  const index = indexes.get(snapshot) ?? new WiringIndex(snapshot.description);
  indexes.set(snapshot, index);
  const current = VIEWS.find(({ name }) => name === place.view) ?? VIEWS[0];
  const link = (href: string, isCurrent: boolean, ...children: Child[]) =>
    html('a', { href, 'aria-current': isCurrent && 'page' }, children);

  document.title = `Wiring: ${environmentName(snapshot)}`;
  summary.replaceChildren(muted(`${snapshot.origin}: ${summaryOf(snapshot.description)}`));
  if (snapshot.problems.length > 0) summary.append(badge('would not start', 'bad'));
  environments.replaceChildren(
    ...snapshots.map((one) =>
      link(addressOf({ ...place, env: environmentName(one) }), one === snapshot, environmentName(one)),
    ),
  );
  tabs.replaceChildren(
    ...VIEWS.map((view) =>
      link(addressOf({ ...place, view: view.name }), view === current, view.title, view.badge?.(snapshot) ?? null),
    ),
  );
  if (search.value !== (place.search ?? '')) search.value = place.search ?? '';

  const scrolled = main.querySelector('.bean-list')?.scrollTop ?? 0;
  const hadFocus = document.activeElement?.closest('.bean-list');
  main.replaceChildren(html('div', { class: 'view' }, current?.show({ place, snapshots, snapshot, index }) ?? null));
  main.querySelector('.bean-list')?.scrollTo({ top: scrolled });
  const chosen = main.querySelector<HTMLElement>('.bean-list [aria-current]');
  chosen?.scrollIntoView({ block: 'nearest' });
  if (hadFocus) chosen?.focus();
}

search.addEventListener('input', () => {
  history.replaceState(null, '', addressOf({ ...readPlace(), search: search.value, bean: undefined }));
  render();
});
addEventListener('hashchange', render);
addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search) return;
  event.preventDefault();
  search.select();
});

document.body.append(
  html('header', {}, html('div', {}, html('h1', {}, 'Wiring'), summary, environments), html('div', {}, tabs, search)),
  main,
);
render();
