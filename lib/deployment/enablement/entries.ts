import { isAnnotationType, type SomeAnnotationType } from '../../annotations/annotation.js';
import { writtenName, type Entry } from '../../descriptor/descriptor.js';
import { nearest, simpleNameOf } from '../../descriptor/names.js';
import { placeDetails, shown } from '../../descriptor/place.js';
import type { Discovery } from '../discovery/discover.js';
import {
  fixForRenaming,
  KEEP_NAMES,
  longName,
  mayBeRenamed,
  NameIndex,
  partsIn,
  preferring,
  type Match,
} from '../discovery/naming.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';
import type { Report } from '../problems/problem.js';

export const entryName = (entry: Entry): string => shown(writtenName(entry));

interface StereotypeUse {
  readonly stereotype: SomeAnnotationType;
  readonly archive: Archive;
}

/** Finds the classes and stereotypes that descriptor entries name. */
export class EntryResolver {
  private readonly stereotypes: NameIndex<StereotypeUse>;

  constructor(
    private readonly beans: readonly Bean[],
    private readonly discovery: Discovery,
    private readonly report: Report,
  ) {
    this.stereotypes = new NameIndex(function* () {
      for (const { traits, archive } of beans) {
        for (const stereotype of traits.stereotypes) {
          const parts = partsIn(archive, stereotype.name);
          const use = { stereotype, archive };
          yield [parts, use] as const;
          // The package is that of a bean which carries the stereotype. The stereotype's own may be any other.
          if (parts.package !== undefined) yield [{ ...parts, package: undefined }, use] as const;
        }
      }
    });
  }

  /** The providers of the class that the entry names: several if several modules provide it, none after an error. */
  beansOf(entry: Entry, home: Archive | undefined): Bean[] {
    const { target } = entry;
    const named =
      typeof target === 'string'
        ? [...new Set(this.discovery.names.find(target).map(({ item }) => item))]
        : this.beans.filter(({ declared }) => declared === target);
    const present = named.filter((bean) => !this.discovery.removed.has(bean) && bean.undiscovered === undefined);
    if (present.length === 0) {
      const absences = named.map((bean) => `${bean.label} ${bean.disabled ?? bean.undiscovered ?? ''}`);
      this.reportUnknown(entry, 'class', this.discovery.names, absences);
      return [];
    }
    const meant = preferring(present, ({ archive }) => archive === home);
    if (new Set(meant.map(({ declared }) => declared)).size === 1) return [...meant];
    const simple = simpleNameOf(entryName(entry));
    this.reportAmbiguous(
      entry,
      meant.map(({ archive, declared }) => ({ parts: partsIn(archive, simple), item: declared })),
    );
    return [];
  }

  stereotypeOf(entry: Entry, home: Archive | undefined): SomeAnnotationType | undefined {
    const { target } = entry;
    if (isAnnotationType(target)) return target;
    const found = typeof target === 'string' ? this.stereotypes.find(target) : [];
    const meanings = preferring(found, ({ item }) => item.archive === home).map(
      ({ item: { archive, stereotype } }) => ({
        parts: partsIn(archive, stereotype.name),
        item: stereotype,
      }),
    );
    const [first] = meanings;
    if (!first) this.reportUnknown(entry, 'stereotype', this.stereotypes, []);
    else if (meanings.some(({ item }) => item !== first.item)) this.reportAmbiguous(entry, meanings);
    else return first.item;
    return undefined;
  }

  private reportUnknown(
    entry: Entry,
    kind: 'class' | 'stereotype',
    index: NameIndex<unknown>,
    absences: string[],
  ): void {
    const name = entryName(entry);
    const suggestion = index.namesakes(name).map(longName)[0] ?? nearest(simpleNameOf(name), index.simpleNames());
    const isOtherKind = (kind === 'class' ? this.stereotypes : this.discovery.names).find(name).length > 0;
    const fixes = {
      class: `Add the class to a module's providers, or remove the entry. A class of a lazily loaded module belongs in that module's descriptor.\nIn a minified bundle, set keepNames, or name classes through forFeature({ beans }) or an object descriptor.`,
      stereotype: 'Provide a bean that carries the stereotype, or remove the entry.',
    };
    let fix = fixes[kind];
    if (absences.length > 0) fix = 'Bring the class back into the application, or remove the entry.';
    else if (isOtherKind)
      fix =
        kind === 'class'
          ? 'It is a stereotype: write <stereotype> under <alternatives>.'
          : 'It is a class: write <class>.';
    else if (typeof entry.target === 'string') {
      const simple = simpleNameOf(name);
      const renaming = kind === 'class' ? fixForRenaming(simple, this.beans) : undefined;
      if (renaming !== undefined) fix = renaming;
      else if (suggestion !== undefined && kind === 'class' && mayBeRenamed(simple, suggestion))
        fix = `Did you mean ${suggestion}? If a bundler gave it that name: ${KEEP_NAMES}`;
      else if (suggestion !== undefined) fix = `Did you mean ${suggestion}?`;
    }
    this.report({
      code: 'unknown-name',
      summary: `${entry.place.source} names "${name}", but the application has no such ${kind}.`,
      details: { ...placeDetails(entry.place), Close: absences },
      fix,
    });
  }

  private reportAmbiguous(entry: Entry, meanings: readonly Match<unknown>[]): void {
    // Two modules may declare one package, and then only the module's name tells their classes apart.
    const distinguish = ({ parts, item }: Match<unknown>) => {
      const isShared = meanings.some((other) => other.item !== item && other.parts.package === parts.package);
      return longName(isShared ? { ...parts, package: undefined } : parts);
    };
    this.report({
      code: 'ambiguous-name',
      summary: `"${entryName(entry)}" in ${entry.place.source} has more than one meaning.`,
      details: { ...placeDetails(entry.place), 'Could be': [...new Set(meanings.map(distinguish))] },
      fix: 'Write one of the longer names. If those are the same too, give the classes different keys in forFeature({ beans }), or use an object descriptor.',
    });
  }
}
