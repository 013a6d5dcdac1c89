import { includesAll, matchKeyOf } from '../annotations/annotation.js';
import type { Token } from '../annotations/bean-type.js';
import { Any } from '../annotations/qualifiers.js';
import type { Annotation } from '../annotations/types.js';
import { append, NONE, remember } from '../helpers/collections.js';
import type { Listener } from './listener.js';

interface Entry {
  readonly listener: Listener;
  readonly sequence: number;
}

const ANY = [Any()];

/** Every event has `@Any()`, so that is what an unqualified listener waits for. */
const keysOf = ({ qualifiers }: Listener): string[] => (qualifiers.length > 0 ? qualifiers : ANY).map(matchKeyOf);

/** Finds the listeners of an event without looking at those of other types, or of other qualifiers. */
export class ListenerIndex {
  /** A listener needs all its qualifiers, so it is enough to file it under one of them. */
  private readonly byType = new Map<Token, Map<string, Entry[]>>();
  private added = 0;

  add(listener: Listener): void {
    const byQualifier = remember(this.byType, listener.type, () => new Map<string, Entry[]>());
    const crowdAt = (key: string) => byQualifier.get(key)?.length ?? 0;
    const rarest = keysOf(listener).reduce((best, key) => (crowdAt(key) < crowdAt(best) ? key : best));
    append(byQualifier, rarest, { listener, sequence: this.added++ });
  }

  remove(listener: Listener): void {
    const byQualifier = this.byType.get(listener.type);
    if (!byQualifier) return;
    for (const key of keysOf(listener)) {
      const others = byQualifier.get(key)?.filter((entry) => entry.listener !== listener) ?? [];
      if (others.length > 0) byQualifier.set(key, others);
      else byQualifier.delete(key);
    }
    if (byQualifier.size === 0) this.byType.delete(listener.type);
  }

  /** By priority, and then in the order in which they were added. `qualifiers` must include `@Any()`. */
  matching(types: readonly Token[], qualifiers: readonly Annotation[]): Listener[] {
    const keys = new Set(qualifiers.map(matchKeyOf));
    const found: Entry[] = [];
    for (const type of types) {
      for (const key of keys) {
        for (const entry of this.byType.get(type)?.get(key) ?? NONE)
          if (includesAll(qualifiers, entry.listener.qualifiers)) found.push(entry);
      }
    }
    found.sort((a, b) => a.listener.priority - b.listener.priority || a.sequence - b.sequence);
    return found.map(({ listener }) => listener);
  }
}
