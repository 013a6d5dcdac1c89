import type {
  BeanDescription,
  Description,
  EventDescription,
  MethodDescription,
  ObserverDescription,
  PointDescription,
} from '../deployment/description/description.js';
import { append } from '../helpers/collections.js';

export interface Use {
  readonly bean: BeanDescription;
  readonly point: PointDescription;
}

export interface Wrapped {
  readonly bean: BeanDescription;
  readonly method: MethodDescription;
}

/** A description's references, followed in both directions. The terminal and the report share it. */
export class WiringIndex {
  private readonly beans: ReadonlyMap<string, BeanDescription>;
  private readonly namesakes: ReadonlyMap<string, BeanDescription[]>;
  private readonly uses: ReadonlyMap<string, Use[]>;
  private readonly wrapped: ReadonlyMap<string, Wrapped[]>;

  constructor(readonly description: Description) {
    const { beans } = description;
    this.beans = new Map(beans.map((bean) => [bean.id, bean]));
    this.namesakes = grouped(beans, ({ label }) => [label]);
    const uses = beans.flatMap((bean) => bean.points.map((point) => ({ bean, point })));
    this.uses = grouped(uses, ({ point }) => point.beans);
    const methods = beans.flatMap((bean) => bean.methods.map((method) => ({ bean, method })));
    this.wrapped = grouped(methods, ({ method }) =>
      method.chain.flatMap((link) => (link.kind === 'own' ? [] : link.bean)),
    );
  }

  bean(id: string): BeanDescription | undefined {
    return this.beans.get(id);
  }

  /** The label where that is unambiguous, and otherwise the id. */
  nameOf(id: string): string {
    const label = this.beans.get(id)?.label;
    return label !== undefined && this.namesakes.get(label)?.length === 1 ? label : id;
  }

  usesOf(id: string): readonly Use[] {
    return this.uses.get(id) ?? [];
  }

  wrappedBy(id: string): readonly Wrapped[] {
    return this.wrapped.get(id) ?? [];
  }

  observersIn(id: string): ObserverDescription[] {
    return this.description.observers.filter(({ bean }) => bean === id);
  }

  reachedBy({ observers }: EventDescription): ObserverDescription[] {
    const ids = new Set(observers);
    return this.description.observers.filter(({ id }) => ids.has(id));
  }

  /** The ids of the beans whose `Event` can reach the observer. */
  sourcesOf({ id }: ObserverDescription): string[] {
    const events = this.description.events.filter(({ observers }) => observers.includes(id));
    return [...new Set(events.flatMap(({ points }) => points.map(({ bean }) => bean)))];
  }

  firedBy(id: string): EventDescription[] {
    return this.description.events.filter(({ points }) => points.some(({ bean }) => bean === id));
  }
}

export function grouped<T>(items: readonly T[], keysOf: (item: T) => readonly string[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    for (const key of new Set(keysOf(item))) append(groups, key, item);
  }
  return groups;
}
