/** What a descriptor can call a class or stereotype by. */
export interface NameParts {
  readonly simple: string;
  readonly module: string;
  readonly package: string | undefined;
}

// Only the first letter is tested, because real packages have segments such as `delegateConstructor`.
const PACKAGE_SEGMENT = /^[\p{Ll}\p{Lo}_]/u;
// A `$` at either end or before a digit belongs to the name: bundlers rename a second `Foo` to `Foo$1`.
const NESTED = /^.+\$([\p{L}_][^$]*)$/u;
const LONGEST_COMPARED = 256;
const MOST_EDITS = 3;

/** Whether `name` is `Simple`, `ItsModule.Simple` or `its.package.Simple` for this class. */
export function answersTo(parts: NameParts, name: string): boolean {
  const { prefix, last } = split(name);
  const simple = parts.simple.normalize();
  if (last !== simple && innermost(last) !== simple) return false;
  if (prefix === undefined || prefix === parts.module.normalize()) return true;
  if (parts.package !== undefined) return prefix === parts.package.normalize();
  return prefix.split('.').every((segment) => PACKAGE_SEGMENT.test(segment));
}

/** An index key: whenever `answersTo(parts, name)`, this is the same for `name` and for `parts.simple`. */
export function simpleNameOf(name: string): string {
  return innermost(split(name).last);
}

/** The candidate that `name` is most likely a misspelling of, if any is close. Letter case is not counted. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > LONGEST_COMPARED) return undefined;
  const wanted = name.normalize().toLowerCase();
  let allowed = Math.min(MOST_EDITS, Math.floor(wanted.length / 3));
  let best: string | undefined;
  for (const candidate of candidates) {
    const edits = distance(wanted, candidate.normalize().toLowerCase(), allowed);
    if (edits > allowed) continue;
    if (edits === 0) return candidate;
    best = candidate;
    allowed = edits - 1;
  }
  return best;
}

function split(name: string): { prefix: string | undefined; last: string } {
  const normal = name.normalize();
  const dot = normal.lastIndexOf('.');
  return { prefix: dot < 0 ? undefined : normal.slice(0, dot), last: normal.slice(dot + 1) };
}

function innermost(name: string): string {
  return NESTED.exec(name)?.[1] ?? name;
}

/** Insertions, deletions, substitutions and swaps from `a` to `b`. It stops at `limit`, which bounds the branching. */
function distance(a: string, b: string, limit: number): number {
  if (Math.abs(a.length - b.length) > limit) return Infinity;
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  if (same === a.length || same === b.length) return Math.abs(a.length - b.length);
  if (limit === 0) return Infinity;
  const after = (inA: number, inB: number) => 1 + distance(a.slice(same + inA), b.slice(same + inB), limit - 1);
  const swapped = a[same] === b[same + 1] && a[same + 1] === b[same];
  return Math.min(after(1, 1), after(1, 0), after(0, 1), swapped ? after(2, 2) : Infinity);
}
