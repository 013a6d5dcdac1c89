import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

// Nest makes up a token for each APP_GUARD and the like, and @nestjs/config one for each unnamed factory.
const RANDOM_PART = / \(UUID: [^)]*\)|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;

export const withoutRandomPart = (name: string): string =>
  name.replace(RANDOM_PART, (part) => (part.startsWith(' ') ? '' : 'generated'));

/** Ids that are the same on every run, and in every environment that has the same things in the same order. */
export function uniqueIds<T>(items: readonly T[], nameOf: (item: T) => string): Map<T, string> {
  const counts = new Map<string, number>();
  const taken = new Set<string>();
  const idFor = (name: string): string => {
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    const id = count === 1 ? name : `${name}#${count}`;
    if (taken.has(id)) return idFor(name);
    taken.add(id);
    return id;
  };
  return new Map(items.map((item) => [item, idFor(nameOf(item))]));
}

/** The modules and beans that are described, which leaves out Nest's and the library's own. */
export class Ids {
  readonly modules: ReadonlyMap<Archive, string>;
  readonly beans: ReadonlyMap<Bean, string>;

  constructor(archives: readonly Archive[], beans: readonly Bean[]) {
    const shown = beans.filter(isShown);
    const withShownBeans = new Set(shown.map(({ archive }) => archive));
    const modules = archives.filter((archive) => !archive.internal || withShownBeans.has(archive));
    this.modules = uniqueIds(modules, ({ name }) => name || 'anonymous');
    this.beans = uniqueIds(shown, (bean) => `${this.ofModule(bean.archive)}/${withoutRandomPart(bean.label)}`);
  }

  of(bean: Bean): string {
    return this.beans.get(bean) ?? bean.label;
  }

  ofModule(archive: Archive): string {
    return this.modules.get(archive) ?? archive.name;
  }
}

function isShown({ archive, provider, model, points, interception, producer }: Bean): boolean {
  if (producer?.extension) return true;
  if (archive.internal) return provider.override !== undefined || interception !== undefined;
  if (provider.role === 'module') return model.annotated || points.length > 0;
  return provider.role !== 'framework';
}
