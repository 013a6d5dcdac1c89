import { isAnnotation, isAnnotationType, matchKeyOf } from '../annotations/annotation.js';
import { tokenOf, type BeanType, type Token } from '../annotations/bean-type.js';
import { addQualifiers } from '../annotations/qualifiers.js';
import type { Annotation } from '../annotations/types.js';

export interface Selected {
  readonly token: Token | undefined;
  readonly qualifiers: readonly Annotation[];
}

/** Reads the arguments of `select()`, on an `Instance` or an `Event`: an optional type, and then qualifiers. */
export function readSelection(present: readonly Annotation[], args: readonly unknown[]): Selected {
  const [first] = args;
  if (args.length === 0 || isAnnotation(first) || isAnnotationType(first)) {
    return { token: undefined, qualifiers: addQualifiers(present, args) };
  }
  const token: unknown = tokenOf(first as BeanType);
  if (typeof token !== 'function' && typeof token !== 'string' && typeof token !== 'symbol') {
    throw new TypeError('select() takes a type or a qualifier first. If it is undefined, look for a circular import.');
  }
  return { token: token as Token, qualifiers: addQualifiers(present, args.slice(1)) };
}

/** Qualifier members can come from user input, so the cache must not grow with them. */
const MOST_ENTRIES = 1000;

/** One step for each part of a selection, which spares building and hashing a key for the whole. */
class Branch<Found> {
  found: Found | undefined;
  private branches: Map<unknown, Branch<Found>> | undefined;

  to(key: unknown): Branch<Found> {
    let branch = this.branches?.get(key);
    if (!branch) (this.branches ??= new Map()).set(key, (branch = new Branch()));
    return branch;
  }
}

/** What was found for a type and qualifiers, from some origin. When it is full, it starts again. */
export class SelectionCache<Origin, Found extends object> {
  private root = new Branch<Found>();
  private size = 0;

  get(origin: Origin, token: Token | undefined, qualifiers: readonly Annotation[], find: () => Found): Found {
    if (this.size >= MOST_ENTRIES) this.clear();
    let branch = this.root.to(origin).to(token);
    for (const qualifier of qualifiers) branch = branch.to(matchKeyOf(qualifier));
    if (!branch.found) this.size++;
    return (branch.found ??= find());
  }

  clear(): void {
    this.root = new Branch();
    this.size = 0;
  }
}
