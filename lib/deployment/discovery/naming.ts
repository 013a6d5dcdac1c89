import { nameOf, type Class } from '../../annotations/bean-type.js';
import { answersTo, simpleNameOf, type NameParts } from '../../descriptor/names.js';
import { append } from '../../helpers/collections.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

export const partsIn = (archive: Archive, simple: string): NameParts => ({
  simple,
  module: archive.name,
  package: archive.package,
});

export const longName = ({ simple, module, package: prefix }: NameParts): string => `${prefix ?? module}.${simple}`;

/** The names by which a descriptor can mean the bean's class. A barrel's keys replace the class's own name. */
export function namesOf({ declared, archive }: Bean): NameParts[] {
  if (!declared) return [];
  return (archive.names.get(declared) ?? [declared.name]).map((simple) => partsIn(archive, simple));
}

/** What messages call a class, so that they can be copied into a descriptor even from a minified bundle. */
export function labelIn(archive: Archive, type: Class): string {
  const keys = archive.names.get(type);
  if (!keys) return nameOf(type);
  return keys.includes(type.name) ? type.name : (keys[0] ?? nameOf(type));
}

export interface Match<T> {
  readonly parts: NameParts;
  readonly item: T;
}

/** The items that pass the test, or all of them if none does. */
export function preferring<T>(items: readonly T[], test: (item: T) => boolean): readonly T[] {
  return items.some(test) ? items.filter(test) : items;
}

/** Finds things by the names that descriptors use. It is built only if a descriptor names something. */
export class NameIndex<T> {
  private index: Map<string, Match<T>[]> | undefined;

  constructor(private readonly entries: () => Iterable<readonly [NameParts, T]>) {}

  /** A declared package beats a prefix that any class would answer to. */
  find(name: string): readonly Match<T>[] {
    const found = (this.bySimpleName().get(simpleNameOf(name)) ?? []).filter(({ parts }) => answersTo(parts, name));
    return preferring(found, ({ parts }) => parts.package !== undefined && name.startsWith(`${parts.package}.`));
  }

  /** Those that a name would mean if its prefix were right. */
  namesakes(name: string): NameParts[] {
    return (this.bySimpleName().get(simpleNameOf(name)) ?? []).map(({ parts }) => parts);
  }

  simpleNames(): Iterable<string> {
    return this.bySimpleName().keys();
  }

  private bySimpleName(): Map<string, Match<T>[]> {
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

export const KEEP_NAMES = 'Have it keep the names of classes: keepNames in esbuild, keep_classnames in Terser and SWC.';
const BUNDLER_MARKS = /^_|\$?\d+$/g;
const LONGEST_MINIFIED = 3;
const FEWEST_TO_JUDGE = 4;

/**
 * The remedy for a name that nothing answers to, if a bundler has renamed the application's classes. esbuild turns
 * `Mailer` into `Mailer2` even when it does not minify, and it does so to most classes, which no programmer does.
 */
export function fixForRenaming(name: string, beans: readonly Bean[]): string | undefined {
  const names = [
    ...new Set(beans.flatMap(({ declared, archive }) => (declared && !archive.internal ? declared.name : []))),
  ];
  const isUsual = (test: (one: string) => boolean) => names.filter(test).length > names.length / 2;
  const renamed = names.find((one) => mayBeRenamed(name, one));
  if (renamed !== undefined && isUsual((one) => one.search(BUNDLER_MARKS) >= 0))
    return `A bundler has renamed ${name} to ${renamed}. ${KEEP_NAMES}`;
  const isMinified = names.length >= FEWEST_TO_JUDGE && isUsual((one) => one.length <= LONGEST_MINIFIED);
  return isMinified && name.length > LONGEST_MINIFIED ? `A minifier has renamed the classes. ${KEEP_NAMES}` : undefined;
}

/** A class that may be the one of that name, after a bundler has renamed it alone to avoid a clash. */
export const mayBeRenamed = (name: string, candidate: string): boolean =>
  candidate !== name && candidate.replaceAll(BUNDLER_MARKS, '') === name;
