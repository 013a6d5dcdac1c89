/**
 * Tarjan's strongly connected components, dependencies first.
 * It keeps its own stack, since a chain of thousands of providers would overflow the call stack.
 */
export function componentsOf<Node>(nodes: Iterable<Node>, successors: (node: Node) => readonly Node[]): Node[][] {
  interface Visit {
    readonly node: Node;
    readonly index: number;
    readonly successors: readonly Node[];
    next: number;
    low: number;
    open: boolean;
  }
  const visits = new Map<Node, Visit>();
  const pending: Visit[] = [];
  const path: Visit[] = [];
  const components: Node[][] = [];
  const enter = (node: Node): void => {
    const visit = { node, index: visits.size, successors: successors(node), next: 0, low: visits.size, open: true };
    visits.set(node, visit);
    pending.push(visit);
    path.push(visit);
  };

  for (const root of nodes) {
    if (!visits.has(root)) enter(root);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      if (visit.next < visit.successors.length) {
        const successor = visit.successors[visit.next++] as Node;
        const known = visits.get(successor);
        if (!known) enter(successor);
        else if (known.open) visit.low = Math.min(visit.low, known.index);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.low = Math.min(parent.low, visit.low);
      if (visit.low !== visit.index) continue;
      const members = pending.splice(pending.lastIndexOf(visit));
      for (const member of members) member.open = false;
      components.push(members.map(({ node }) => node));
    }
  }
  return components;
}

/** A shortest way of at least one step from `start` to a goal, with both ends. Empty if there is none. */
export function pathFrom<Node>(
  start: Node,
  successors: (node: Node) => readonly Node[],
  isGoal: (node: Node) => boolean,
): Node[] {
  const cameFrom = new Map<Node, Node | undefined>([[start, undefined]]);
  for (const node of cameFrom.keys()) {
    for (const successor of successors(node)) {
      if (isGoal(successor)) {
        const path = [successor];
        for (let step: Node | undefined = node; step !== undefined; step = cameFrom.get(step)) path.push(step);
        return path.reverse();
      }
      if (!cameFrom.has(successor)) cameFrom.set(successor, node);
    }
  }
  return [];
}

/** The starts, and all that can be reached from them, nearest first. */
export function reachableFrom<Node>(starts: Iterable<Node>, successors: (node: Node) => readonly Node[]): Set<Node> {
  const found = new Set(starts);
  for (const node of found) for (const successor of successors(node)) found.add(successor);
  return found;
}

/** The starts, and all that can be reached from them, each after its successors unless they are in a cycle. */
export function successorsFirst<Node>(starts: readonly Node[], successors: (node: Node) => readonly Node[]): Node[] {
  const seen = new Set<Node>();
  const ordered: Node[] = [];
  const visit = (node: Node): void => {
    if (seen.has(node)) return;
    seen.add(node);
    successors(node).forEach(visit);
    ordered.push(node);
  };
  starts.forEach(visit);
  return ordered;
}
