export type Child = Node | string | null | false | readonly Child[];
type Attributes = Readonly<Record<string, string | number | false>>;

/** Strings become text nodes, so no name can turn into markup. */
function filled<E extends Element>(element: E, attributes: Attributes, children: readonly Child[]): E {
  for (const [name, value] of Object.entries(attributes))
    if (value !== false) element.setAttribute(name, String(value));
  const add = (child: Child): void => {
    if (typeof child === 'string' || child instanceof Node) element.append(child);
    else if (child) child.forEach(add);
  };
  children.forEach(add);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, attributes: Attributes, ...children: Child[]) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export const code = (text: string) => html('code', {}, text);
export const muted = (...children: Child[]) => html('span', { class: 'muted' }, children);
export const badge = (text: string, tone = '') => html('span', { class: `badge ${tone}` }, text);
export const nothing = (text: string) => html('p', { class: 'nothing' }, text);

export const card = (heading: Child, ...children: Child[]) =>
  html('section', { class: 'card' }, html('h3', {}, heading), children);

export function table(headings: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const head = html(
    'tr',
    {},
    headings.map((heading) => html('th', { scope: 'col' }, heading)),
  );
  const body = rows.map((cells) =>
    html(
      'tr',
      {},
      cells.map((cell) => html('td', {}, cell)),
    ),
  );
  return html('table', {}, html('thead', {}, head), html('tbody', {}, body));
}

const MOST_AT_ONCE = 24;

/** A list whose tail is built only when somebody asks for it. */
export function abridged<T>(items: readonly T[], show: (item: T) => Child, style = 'flow'): HTMLElement {
  const rowsOf = (some: readonly T[]) => some.map((item) => html('li', {}, show(item)));
  const list = html('ul', { class: style }, rowsOf(items.slice(0, MOST_AT_ONCE)));
  if (items.length <= MOST_AT_ONCE) return list;
  const button = html('button', { type: 'button' }, `Show all ${items.length}`);
  const more = list.appendChild(html('li', {}, button));
  button.addEventListener('click', () => more.replaceWith(...rowsOf(items.slice(MOST_AT_ONCE))));
  return list;
}
