import type { SomeAnnotationType } from '../../annotations/annotation.js';
import { Alternative } from '../../annotations/markers.js';
import type { Descriptor, Entry, SourcePlace } from '../../descriptor/descriptor.js';
import { placeDetails } from '../../descriptor/place.js';
import { hasType } from '../classes/bindings.js';
import { includedAtAnyDepth } from '../classes/stereotypes.js';
import type { Archive } from '../input.js';
import { isEnabled, type Bean, type Enabled } from '../model.js';
import type { Report } from '../problems/problem.js';
import { entryName, type EntryResolver } from './entries.js';

export type WrapperRole = 'interceptor' | 'decorator';

/** An entry, and the providers of the class that it names. */
export interface Listed {
  readonly beans: readonly Bean[];
  readonly place: SourcePlace;
}

/** One descriptor's lists, with the names resolved. */
export interface Lists {
  readonly interceptor: readonly Listed[];
  readonly decorator: readonly Listed[];
  readonly alternative: readonly Listed[];
  readonly stereotypes: ReadonlyMap<SomeAnnotationType, SourcePlace>;
}

export interface Enablement {
  readonly root: Lists;
  readonly archives: ReadonlyMap<Archive, Lists>;
}

export const NO_LISTS: Lists = { interceptor: [], decorator: [], alternative: [], stereotypes: new Map() };

const MARKS = { interceptor: '@Interceptor()', decorator: '@Decorator()', alternative: '@Alternative()' };

export function resolveLists(
  descriptor: Descriptor,
  home: Archive | undefined,
  entries: EntryResolver,
  report: Report,
): Lists {
  const refuse = (entry: Entry, cause: string, fix: string) =>
    report({
      code: 'invalid-descriptor',
      summary: `${entryName(entry)} ${cause}.`,
      details: placeDetails(entry.place),
      fix,
    });

  const list = (kind: keyof typeof MARKS, written: readonly Entry[]): Listed[] => {
    const listed: Listed[] = [];
    for (const entry of written) {
      const beans = entries.beansOf(entry, home);
      const [first] = beans;
      if (!first) continue;
      const actual = kindOfBean(first);
      if (actual !== kind) {
        const fix = actual ? `Move it to <${actual}s>.` : `Add ${MARKS[kind]} to the class, or remove the entry.`;
        refuse(entry, `is listed under <${kind}s>, but it is no ${kind}`, fix);
      } else if (listed.some((other) => other.beans.includes(first))) {
        refuse(entry, `is listed twice under <${kind}s>, by different names`, 'Remove one of the entries.');
      } else listed.push({ beans, place: entry.place });
    }
    return listed;
  };

  const stereotypes = new Map<SomeAnnotationType, SourcePlace>();
  for (const entry of descriptor.alternativeStereotypes) {
    const stereotype = entries.stereotypeOf(entry, home);
    if (!stereotype) continue;
    if (!hasType(includedAtAnyDepth(stereotype), Alternative)) {
      refuse(
        entry,
        'is listed under <alternatives>, but it is no alternative stereotype',
        'Include Alternative() in it, or remove the entry.',
      );
    } else if (stereotypes.has(stereotype)) {
      refuse(entry, 'is listed twice under <alternatives>, by different names', 'Remove one of the entries.');
    } else stereotypes.set(stereotype, entry.place);
  }
  return {
    interceptor: list('interceptor', descriptor.interceptors),
    decorator: list('decorator', descriptor.decorators),
    alternative: list('alternative', descriptor.alternatives),
    stereotypes,
  };
}

function kindOfBean({ role, traits, model }: Bean): keyof typeof MARKS | undefined {
  if (role === 'interceptor' || role === 'decorator') return role;
  return traits.alternative || model.producers.some((producer) => producer.traits.alternative)
    ? 'alternative'
    : undefined;
}

/** The interceptors or decorators of an archive, outermost first: by priority, the root's list, then its own. */
export function enabledIn(
  archive: Archive,
  role: WrapperRole,
  enablement: Enablement,
  wrappers: readonly Bean[],
): Enabled[] {
  const listed = [...enablement.root[role], ...(enablement.archives.get(archive)?.[role] ?? [])];
  const listedClasses = new Set(listed.map(({ beans }) => beans[0]?.declared));
  const prioritized = wrappers
    .filter((bean) => bean.role === role && bean.traits.priority !== undefined && !listedClasses.has(bean.declared))
    .sort(
      (a, b) =>
        (a.traits.priority ?? 0) - (b.traits.priority ?? 0) || Number(a.label > b.label) - Number(a.label < b.label),
    );

  const enabled = new Map<unknown, Enabled>();
  for (const { beans, place } of [...prioritized.map((bean) => ({ beans: [bean], place: undefined })), ...listed]) {
    for (const bean of beans.filter(isEnabled)) {
      // A class that several modules provide runs once, as the archive's own instance if there is one.
      const known = enabled.get(bean.declared);
      if (!known || bean.archive === archive) enabled.set(bean.declared, { bean, place: known ? known.place : place });
    }
  }
  return [...enabled.values()];
}
