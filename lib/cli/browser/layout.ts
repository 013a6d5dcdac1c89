import { grouped } from '../wiring-index.js';

export interface Edge {
  readonly from: string;
  readonly to: string;
}

/** A node, or the gap that a long edge keeps free in a column that it crosses. */
export interface Cell {
  readonly id: string | undefined;
  readonly column: number;
  readonly before: Cell[];
  readonly after: Cell[];
  y: number;
}

export interface Layout<E> {
  readonly columns: readonly (readonly Cell[])[];
  /** From left to right. An edge that closes a cycle runs against that direction. */
  readonly routes: readonly { readonly edge: E; readonly cells: readonly Cell[] }[];
}

export const ROW = 52;
const GAP = 12;
const SWEEPS = 4;

/** Puts each node to the left of what it needs, and near its neighbours. */
export function layOut<E extends Edge>(ids: readonly string[], edges: readonly E[]): Layout<E> {
  const columns: Cell[][] = [];
  const newCell = (column: number, id?: string): Cell => {
    const cell = { id, column, before: [], after: [], y: 0 };
    (columns[column] ??= []).push(cell);
    return cell;
  };
  const columnOf = assignColumns(ids, edges);
  const nodes = new Map(ids.map((id) => [id, newCell(columnOf.get(id) ?? 0, id)]));
  // Edges into one node share their gaps, or a bean that everything uses would fill the picture with lines.
  const gaps = new Map<string, Cell>();
  const routes = edges.map((edge) => {
    const [left, right] = [nodes.get(edge.from) as Cell, nodes.get(edge.to) as Cell].sort(
      (a, b) => a.column - b.column,
    ) as [Cell, Cell];
    const cells = [left];
    for (let column = left.column + 1; column <= right.column; column++) {
      const key = `${column} ${right.id ?? ''}`;
      const cell = column === right.column ? right : (gaps.get(key) ?? newCell(column));
      if (cell !== right) gaps.set(key, cell);
      cell.before.push(cells.at(-1) as Cell);
      cells.at(-1)?.after.push(cell);
      cells.push(cell);
    }
    return { edge, cells };
  });

  const filled = columns.filter(Boolean);
  for (const column of filled) place(column, () => []);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const column of filled) place(column, ({ before }) => before);
    for (const column of filled.toReversed()) place(column, ({ before, after }) => [...before, ...after]);
  }
  const top = filled.reduce((least, [first]) => Math.min(least, first?.y ?? least), Infinity);
  for (const cell of filled.flat()) cell.y -= top;
  return { columns: filled, routes };
}

/** By the longest path from a node that nothing needs, leaving out the edges that close cycles. */
function assignColumns(ids: readonly string[], edges: readonly Edge[]): Map<string, number> {
  const outgoing = grouped(edges, ({ from }) => [from]);
  const finished = new Map<string, number>();
  const seen = new Set<string>();
  const visit = (id: string): void => {
    if (seen.has(id)) return;
    seen.add(id);
    for (const { to } of outgoing.get(id) ?? []) visit(to);
    finished.set(id, finished.size);
  };
  ids.forEach(visit);
  const needsOf = (id: string) =>
    (outgoing.get(id) ?? []).map(({ to }) => to).filter((to) => (finished.get(to) ?? 0) < (finished.get(id) ?? 0));

  const columns = new Map(ids.map((id) => [id, 0]));
  const at = (id: string) => columns.get(id) ?? 0;
  for (const id of [...finished.keys()].reverse())
    for (const to of needsOf(id)) columns.set(to, Math.max(at(to), at(id) + 1));
  // Then each moves as near to what it needs as it can, which spreads the many that nothing needs.
  for (const id of finished.keys()) {
    const needs = needsOf(id);
    if (needs.length > 0) columns.set(id, Math.min(...needs.map(at)) - 1);
  }
  return columns;
}

/** Orders a column by where each cell's neighbours are, and moves it as near to them as the others allow. */
function place(column: Cell[], neighboursOf: (cell: Cell) => readonly Cell[]): void {
  const mean = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
  for (const cell of column) {
    const neighbours = neighboursOf(cell);
    if (neighbours.length > 0) cell.y = mean(neighbours.map(({ y }) => y));
  }
  column.sort((a, b) => a.y - b.y);
  // Cells that would overlap become one block, which settles at the mean of their wishes.
  const blocks: { members: { cell: Cell; offset: number }[]; shift: number }[] = [];
  let edge = 0;
  for (const cell of column) {
    const size = cell.id === undefined ? GAP : ROW;
    let block = { members: [{ cell, offset: edge + size / 2 }], shift: cell.y - edge - size / 2 };
    edge += size;
    for (let last = blocks.at(-1); last && last.shift > block.shift; last = blocks.at(-1)) {
      blocks.pop();
      const members = [...last.members, ...block.members];
      block = { members, shift: mean(members.map((member) => member.cell.y - member.offset)) };
    }
    blocks.push(block);
  }
  for (const { members, shift } of blocks) for (const { cell, offset } of members) cell.y = offset + shift;
}
