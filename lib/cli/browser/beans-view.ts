import type { BeanDescription } from '../../deployment/description/description.js';
import { grouped } from '../wiring-index.js';
import { factsOf, isMadeAtRunTime, MADE_AT_RUN_TIME, natureOf } from '../wording.js';
import { methodChain } from './chains-view.js';
import { abridged, badge, card, code, html, muted, nothing, table, type Child } from './dom.js';
import { observerTable } from './events-view.js';
import { neighbourhoodOf } from './graph-view.js';
import { addressOf, beanLink, matches, orNoMatch, type Page } from './page.js';

const ALPHABET = new Intl.Collator('en', { numeric: true });

const hasChain = ({ methods }: BeanDescription) => methods.some(({ chain }) => chain.length > 0);

export function beansView(page: Page): Child {
  const { place, index } = page;
  const found = index.description.beans
    .filter((bean) => matches(page, ...wordsOf(bean)))
    .sort((a, b) => ALPHABET.compare(a.id, b.id));
  const named = found.find(({ label }) => label.toLowerCase() === place.search?.toLowerCase());
  const chosen = place.bean === undefined ? (named ?? found.find(hasChain) ?? found[0]) : index.bean(place.bean);
  const rowOf = (bean: BeanDescription) =>
    html(
      'a',
      { href: addressOf({ ...place, bean: bean.id }), class: bean.status, 'aria-current': bean === chosen && 'true' },
      html('span', { title: bean.label }, bean.label),
      tagOf(bean),
    );
  const list = [...grouped(found, ({ module }) => [module])].map(([module, beans]) =>
    html('section', {}, html('h4', {}, module), beans.map(rowOf)),
  );
  const absence =
    place.bean === undefined ? orNoMatch(page, 'There are no beans.') : `This environment has no ${place.bean}.`;
  return html(
    'div',
    { class: 'split' },
    html('nav', { class: 'bean-list', 'aria-label': 'Beans' }, list),
    html('article', {}, chosen ? detailsOf(chosen, page) : nothing(absence)),
  );
}

function wordsOf(bean: BeanDescription): string[] {
  const methods = bean.methods.flatMap(({ name, bindings }) => [name, ...bindings]);
  return [bean.id, natureOf(bean), bean.status, ...factsOf(bean).map(([, value]) => value), ...methods];
}

function tagOf(bean: BeanDescription): Child {
  if (bean.status !== 'active') return badge(bean.status, bean.status === 'dormant' ? 'warn' : '');
  const nature = bean.kind === 'plain' ? 'plain' : natureOf(bean);
  return nature !== 'bean' && badge(nature, bean.kind);
}

function detailsOf(bean: BeanDescription, page: Page): Child {
  const { index } = page;
  const bound = bean.methods.filter(({ chain, bindings }) => chain.length + bindings.length > 0);
  const [observers, wrapped, uses] = [index.observersIn(bean.id), index.wrappedBy(bean.id), index.usesOf(bean.id)];
  const facts = factsOf(bean).map(([label, value]) =>
    html('div', {}, html('dt', {}, label), html('dd', {}, code(value))),
  );
  const picture = neighbourhoodOf(bean, page);
  const points = bean.points.map(({ at, wants, beans, why, kind }) => [
    muted(at),
    code(wants),
    beans.length > 0 ? abridged(beans, (id) => beanLink(page, id)) : kind === 'unresolved' && badge(kind, 'bad'),
    muted(why),
  ]);
  return [
    html('h2', {}, bean.label, muted(`${natureOf(bean)} in ${bean.module}`)),
    bean.reason !== null && html('p', { class: 'notice' }, `${bean.label} ${bean.reason}.`),
    html('dl', {}, facts),
    isMadeAtRunTime(bean) && html('p', { class: 'muted' }, MADE_AT_RUN_TIME),

    bound.length > 0 &&
      card(
        'Chains, outermost first',
        bound.map((method) => methodChain(method, page)),
      ),
    points.length > 0 && card('Injects', table(['Point', 'Asks for', 'Gets', 'Why'], points)),
    picture && card('Neighbours', picture),
    index
      .firedBy(bean.id)
      .map((event) =>
        card(
          ['Its ', code(event.qualifiers.join(' ')), ' events can reach'],
          observerTable(index.reachedBy(event), page),
        ),
      ),
    observers.length > 0 && card('Observes', observerTable(observers, page, true)),
    wrapped.length > 0 &&
      card(
        'Runs around',
        abridged(wrapped, (one) => beanLink(page, one.bean.id, `${index.nameOf(one.bean.id)}.${one.method.name}`)),
      ),
    uses.length > 0 &&
      card(
        'Injected into',
        abridged(uses, (use) => [beanLink(page, use.bean.id), muted(` ${use.point.at}`)]),
      ),
  ];
}
