import { isAnnotationType, type SomeAnnotationType } from '../../annotations/annotation.js';
import type { Entry } from '../../descriptor/descriptor.js';
import { nearest, simpleNameOf, type NameParts } from '../../descriptor/names.js';
import { placeDetails, shown } from '../../descriptor/place.js';
import type { Report } from '../../problems/problem.js';
import type { Discovery } from '../discovery/discover.js';
import { NameIndex, partsIn } from '../discovery/naming.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

export const entryName = ({ target }: Entry): string => shown(typeof target === 'string' ? target : target.name);

const longName = ({ simple, module, package: prefix }: NameParts): string => `${prefix ?? module}.${simple}`;

/** Finds the classes and stereotypes that descriptor entries name. */
export class EntryResolver {
  private readonly stereotypes: NameIndex<SomeAnnotationType>;

  constructor(
    private readonly beans: readonly Bean[],
    private readonly discovery: Discovery,
    private readonly report: Report,
  ) {
    this.stereotypes = new NameIndex(function* () {
      for (const { traits, archive } of beans) {
        for (const stereotype of traits.stereotypes) yield [partsIn(archive, stereotype.name), stereotype] as const;
      }
    });
  }

  /** The providers of the class that the entry names: several if several modules provide it, none after an error. */
  beansOf(entry: Entry, home: Archive | undefined): Bean[] {
    const { target } = entry;
    const named =
      typeof target === 'string' ? this.named(target, home) : this.beans.filter(({ declared }) => declared === target);
    const present = named.filter((bean) => !this.discovery.removed.has(bean) && bean.undiscovered === undefined);
    if (present.length === 0) {
      const absences = named.map((bean) => `${bean.label} ${bean.disabled ?? bean.undiscovered ?? ''}`);
      this.reportUnknown(entry, 'class', this.discovery.names, absences);
      return [];
    }
    if (new Set(present.map(({ declared }) => declared)).size === 1) return present;
    this.reportAmbiguous(
      entry,
      present.map((bean) => partsIn(bean.archive, simpleNameOf(entryName(entry)))),
    );
    return [];
  }

  stereotypeOf(entry: Entry): SomeAnnotationType | undefined {
    const { target } = entry;
    if (isAnnotationType(target)) return target;
    const found = typeof target === 'string' ? this.stereotypes.find(target) : [];
    const [first] = found;
    if (!first) this.reportUnknown(entry, 'stereotype', this.stereotypes, []);
    else if (found.some(({ item }) => item !== first.item))
      this.reportAmbiguous(
        entry,
        found.map(({ parts }) => parts),
      );
    else return first.item;
    return undefined;
  }

  /** A declared package beats a prefix that any class would answer to, and a module's own class beats another's. */
  private named(name: string, home: Archive | undefined): Bean[] {
    const prefer = <T>(items: T[], test: (item: T) => boolean) => (items.some(test) ? items.filter(test) : items);
    let found = this.discovery.names.find(name);
    if (name.includes('.'))
      found = prefer(found, ({ parts }) => parts.package !== undefined && name.startsWith(`${parts.package}.`));
    return [...new Set(prefer(found, ({ item }) => item.archive === home).map(({ item }) => item))];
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
      class: `Add the class to a module's providers, or remove the entry. In a minified bundle, name classes through forFeature({ beans }) or an object descriptor.`,
      stereotype: 'Provide a bean that carries the stereotype, or remove the entry.',
    };
    let fix = fixes[kind];
    if (absences.length > 0) fix = 'Bring the class back into the application, or remove the entry.';
    else if (isOtherKind)
      fix =
        kind === 'class'
          ? 'It is a stereotype: write <stereotype> under <alternatives>.'
          : 'It is a class: write <class>.';
    else if (suggestion !== undefined && typeof entry.target === 'string') fix = `Did you mean ${suggestion}?`;
    this.report({
      code: 'unknown-name',
      summary: `${entry.place.source} names "${name}", but the application has no such ${kind}.`,
      details: { ...placeDetails(entry.place), Close: absences },
      fix,
    });
  }

  private reportAmbiguous(entry: Entry, meanings: NameParts[]): void {
    this.report({
      code: 'ambiguous-name',
      summary: `"${entryName(entry)}" in ${entry.place.source} has more than one meaning.`,
      details: { ...placeDetails(entry.place), 'Could be': [...new Set(meanings.map(longName))] },
      fix: 'Write one of the longer names. Two in one module need different keys in forFeature({ beans }), or an object descriptor.',
    });
  }
}
