import { answersTo, simpleNameOf, type NameParts } from '../../descriptor/names.js';
import { append } from '../collections.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

export const partsIn = (archive: Archive, simple: string): NameParts => ({
  simple,
  module: archive.name,
  package: archive.package,
});

/** The names by which a descriptor can mean the bean's class. */
export function namesOf({ declared, archive }: Bean): NameParts[] {
  if (!declared) return [];
  return [...new Set([...(archive.names.get(declared) ?? []), declared.name])].map((simple) =>
    partsIn(archive, simple),
  );
}

/** Finds things by the names that descriptors use. It is built only if a descriptor names something. */
export class NameIndex<T> {
  private index: Map<string, { parts: NameParts; item: T }[]> | undefined;

  constructor(private readonly entries: () => Iterable<readonly [NameParts, T]>) {}

  find(name: string): { parts: NameParts; item: T }[] {
    return (this.bySimpleName().get(simpleNameOf(name)) ?? []).filter(({ parts }) => answersTo(parts, name));
  }

  /** Those that a name would mean if its prefix were right. */
  namesakes(name: string): NameParts[] {
    return (this.bySimpleName().get(simpleNameOf(name)) ?? []).map(({ parts }) => parts);
  }

  simpleNames(): Iterable<string> {
    return this.bySimpleName().keys();
  }

  private bySimpleName(): Map<string, { parts: NameParts; item: T }[]> {
    if (this.index) return this.index;
    this.index = new Map();
    for (const [parts, item] of this.entries()) append(this.index, simpleNameOf(parts.simple), { parts, item });
    return this.index;
  }
}

export function indexByName(beans: readonly Bean[]): NameIndex<Bean> {
  return new NameIndex(function* () {
    for (const bean of beans) for (const parts of namesOf(bean)) yield [parts, bean] as const;
  });
}
