import { html, svg, type Child } from './dom.js';
import { layOut, ROW, type Cell, type Edge } from './layout.js';

export interface Box {
  readonly id: string;
  readonly title: string;
  readonly subtitle: string;
  readonly style: string;
  readonly href: string | false;
}

export interface Arrow extends Edge {
  readonly style: 'injects' | 'wraps';
}

const BOX_HEIGHT = 40;
const PADDING = 10;
/** A taller picture has steeper arrows, which need more room between columns. */
const [NARROWEST_GAP, WIDEST_GAP, GAP_PER_HEIGHT] = [56, 140, 0.12];
/** A picture shrinks this far to fit, and scrolls from there. */
const SMALLEST_SCALE = 0.75;
const LONGEST_TITLE = 34;
const [TITLE_LETTER, SUBTITLE_LETTER] = [7.3, 6.1];

const shortened = (text: string) => (text.length > LONGEST_TITLE ? `${text.slice(0, LONGEST_TITLE - 1)}…` : text);

/** Draws boxes at a readable size, and scrolls if they do not fit. Pointing at one fades what it has no arrow with. */
export function picture(boxes: readonly Box[], arrows: readonly Arrow[]): Child {
  const boxOf = new Map(boxes.map((box) => [box.id, box]));
  const { columns, routes } = layOut([...boxOf.keys()], arrows);
  const height = Math.max(...columns.map((column) => column.at(-1)?.y ?? 0)) + ROW;
  const gap = Math.min(WIDEST_GAP, Math.max(NARROWEST_GAP, height * GAP_PER_HEIGHT));
  const spans = new Map<Cell, { left: number; right: number }>();
  let width = 1;
  for (const column of columns) {
    const texts = column
      .flatMap(({ id }) => boxOf.get(id ?? '') ?? [])
      .map(({ title, subtitle }) =>
        Math.max(shortened(title).length * TITLE_LETTER, shortened(subtitle).length * SUBTITLE_LETTER),
      );
    const span = { left: width, right: width + Math.max(0, ...texts) + 2 * PADDING };
    for (const cell of column) spans.set(cell, span);
    width = span.right + gap;
  }
  width -= gap - 1;
  const spanOf = (cell: Cell) => spans.get(cell) ?? { left: 0, right: 0 };
  const yOf = (cell: Cell) => Math.round(cell.y + ROW / 2);

  const lines = routes.map(({ edge, cells }) => {
    const steps = cells.map((cell, position) => {
      const [{ left, right }, y, previous] = [spanOf(cell), yOf(cell), cells[position - 1]];
      if (!previous) return `M${right} ${y}`;
      const middle = left - gap / 2;
      return `C${middle} ${yOf(previous)} ${middle} ${y} ${left} ${y}${cell.id === undefined ? `H${right}` : ''}`;
    });
    const head = cells[0]?.id === edge.from ? 'marker-end' : 'marker-start';
    return { edge, element: svg('path', { d: steps.join(''), class: edge.style, [head]: 'url(#head)' }) };
  });
  const drawn = new Map<string, SVGElement>();
  for (const cell of columns.flat()) {
    const box = boxOf.get(cell.id ?? '');
    if (box) drawn.set(box.id, drawBox(box, spanOf(cell), yOf(cell)));
  }

  const marker = {
    id: 'head',
    viewBox: '0 0 8 8',
    refX: 8,
    refY: 4,
    markerUnits: 'userSpaceOnUse',
    markerWidth: 8,
    markerHeight: 8,
  };
  const image = svg(
    'svg',
    { width, viewBox: `0 0 ${width} ${height}`, role: 'group', 'aria-label': 'Dependencies' },
    svg('marker', { ...marker, orient: 'auto-start-reverse' }, svg('polygon', { points: '0,0 8,4 0,8' })),
    lines.map(({ element }) => element),
    [...drawn.values()],
  );
  image.style.minWidth = `${width * SMALLEST_SCALE}px`;
  for (const [id, element] of drawn) {
    const highlight = (isOn: boolean) => () => {
      image.classList.toggle('pointing', isOn);
      element.classList.toggle('near', isOn);
      for (const { edge, element: line } of lines) {
        if (edge.from !== id && edge.to !== id) continue;
        for (const near of [line, drawn.get(edge.from), drawn.get(edge.to)]) near?.classList.toggle('near', isOn);
      }
    };
    for (const type of ['mouseenter', 'focus']) element.addEventListener(type, highlight(true));
    for (const type of ['mouseleave', 'blur']) element.addEventListener(type, highlight(false));
  }
  return html('div', { class: 'picture' }, image);
}

function drawBox({ title, subtitle, style, href }: Box, { left, right }: { left: number; right: number }, y: number) {
  return svg(
    'a',
    { href, class: style },
    svg('title', {}, title),
    svg('rect', { x: left, y: y - BOX_HEIGHT / 2, width: right - left, height: BOX_HEIGHT, rx: 6 }),
    svg('text', { x: left + PADDING, y: y - 2 }, shortened(title)),
    svg('text', { x: left + PADDING, y: y + 12, class: 'subtitle' }, shortened(subtitle)),
  );
}
