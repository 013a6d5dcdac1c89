import { matchKeyOf } from '../annotations/annotation.js';
import type { Token } from '../annotations/bean-type.js';
import type { Annotation } from '../annotations/types.js';
import { remember } from '../deployment/collections.js';

/** Qualifier members can come from user input, so the cache must not grow with them. */
const MOST_ENTRIES = 1000;

/** What was found for a type and qualifiers, from some origin. When it is full, it starts again. */
export class SelectionCache<Origin, Found> {
  private readonly entries = new Map<Origin, Map<Token | undefined, Map<string, Found>>>();
  private size = 0;

  get(origin: Origin, token: Token | undefined, qualifiers: readonly Annotation[], find: () => Found): Found {
    if (this.size >= MOST_ENTRIES) this.clear();
    const byToken = remember(this.entries, origin, () => new Map<Token | undefined, Map<string, Found>>());
    const byQualifiers = remember(byToken, token, () => new Map<string, Found>());
    return remember(byQualifiers, qualifiers.map(matchKeyOf).join(), () => {
      this.size++;
      return find();
    });
  }

  clear(): void {
    if (this.size > 0) this.entries.clear();
    this.size = 0;
  }
}
