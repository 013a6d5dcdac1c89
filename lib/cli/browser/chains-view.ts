import type { LinkDescription, MethodDescription } from '../../deployment/description/description.js';
import { grouped, type Wrapped } from '../wiring-index.js';
import { counted, isLifecycle, selfCallsOf } from '../wording.js';
import { abridged, badge, card, code, html, muted, nothing, type Child } from './dom.js';
import { beanLink, matches, orNoMatch, type Page } from './page.js';

/** Each distinct chain once, with the methods that it runs around. */
export function chainsView(page: Page): Child {
  const { index } = page;
  const bound = index.description.beans
    .flatMap((bean) => bean.methods.map((method) => ({ bean, method })))
    .filter(({ method }) => method.chain.length + method.bindings.length > 0)
    .filter(({ bean, method }) =>
      matches(page, `${bean.id}.${method.name}`, ...method.bindings, ...method.chain.map(({ label }) => label)),
    );
  const groups = grouped(bound, ({ method }) => [
    JSON.stringify([method.chain.map(({ bean, label, enabledBy }) => [bean, label, enabledBy]), method.unserved]),
  ]);
  const methodLink = ({ bean, method }: Wrapped) => beanLink(page, bean.id, `${index.nameOf(bean.id)}.${method.name}`);
  const cards = [...groups.values()]
    .sort((a, b) => b.length - a.length)
    .map((group) => {
      const { method } = group[0] as Wrapped;
      const chain = method.chain.map((link, position) => {
        const isShared = group.every((other) => other.method.chain[position]?.because === link.because);
        return isShared ? link : { ...link, because: 'bound in several ways' };
      });
      return card(
        [counted(group.length, 'method'), unservedBadges(method)],
        pipeline(chain, page),
        abridged(group, methodLink),
      );
    });
  return cards.length > 0 ? cards : nothing(orNoMatch(page, 'No method is intercepted or decorated.'));
}

export function methodChain(method: MethodDescription, page: Page): Child {
  const { name, chain, interceptsSelfCalls } = method;
  const reach = chain.length > 0 && !isLifecycle(method) && muted(selfCallsOf(interceptsSelfCalls));
  return html(
    'div',
    { class: 'method' },
    html('h4', {}, code(name), reach, unservedBadges(method)),
    pipeline(chain, page),
  );
}

const unservedBadges = (method: MethodDescription): Child =>
  method.unserved.map((binding) => badge(`nothing serves ${binding}`, 'warn'));

function pipeline(chain: readonly LinkDescription[], page: Page): Child {
  const linkOf = ({ kind, bean, label, because, enabledBy }: LinkDescription) =>
    html(
      'li',
      { class: kind },
      html('div', {}, beanLink(page, bean, label), muted(because), enabledBy !== null && code(enabledBy)),
    );
  return chain.length > 0 && html('ol', { class: 'pipeline' }, chain.map(linkOf));
}
