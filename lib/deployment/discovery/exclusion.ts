import { formatAnnotation } from '../../annotations/annotation.js';
import { IfEnvironment } from '../../annotations/markers.js';
import type { Descriptor } from '../../descriptor/descriptor.js';
import { excludeApplies, excludeMatches, isWildcard } from '../../descriptor/excludes.js';
import { nearest, simpleNameOf } from '../../descriptor/names.js';
import { formatPlace, placeDetails } from '../../descriptor/place.js';
import { isVeto, type Edit } from '../classes/class-edits.js';
import type { Traits } from '../classes/traits.js';
import { reachableFrom } from '../graph/components.js';
import type { ApplicationSettings, Archive } from '../input.js';
import { isEnabled, type Bean } from '../model.js';
import type { Finding, Report } from '../problems/problem.js';
import { fixForRenaming, indexByName, longName, namesOf, type NameIndex } from './naming.js';

type PlacedExclude = Descriptor['excludes'][number];

/** Why a bean's `@IfEnvironment` or `@UnlessEnvironment` rules it out. */
export function whyNotInEnvironment({ conditions }: Traits, environment: string | undefined): string | undefined {
  if (conditions.length === 0) return undefined;
  const failed = conditions.find(
    ({ annotationType, members }) =>
      (members as unknown[]).includes(environment) !== (annotationType === IfEnvironment),
  );
  if (!failed) return undefined;
  const current = environment === undefined ? 'no environment is set' : `the environment is "${environment}"`;
  return `has ${formatAnnotation(failed).replace(/\(\[(.*)\]\)$/, '($1)')}, and ${current}`;
}

const isListed = ({ provider }: Bean): boolean => provider.role === 'provider' || provider.role === 'controller';

const isExcludable = (bean: Bean): boolean => bean.archive.mode !== 'none' && !bean.archive.internal;

export interface Excluded {
  readonly beans: ReadonlySet<Bean>;
  /** Those that an exclude names, and those that only they import. */
  readonly modules: ReadonlySet<Archive>;
}

/** Disables the new beans that an `<exclude>` of the root or of their own module covers. */
export function applyExcludes(
  archives: readonly Archive[],
  provided: readonly Bean[],
  earlier: readonly Bean[],
  { root, variables }: ApplicationSettings,
  report: Report,
): Excluded {
  if (![root, ...archives.map(({ descriptor }) => descriptor)].some((descriptor) => descriptor?.excludes.length))
    return { beans: new Set(), modules: new Set() };
  // Taken before any exclude applies, so that their order cannot matter.
  const available = indexByName([...earlier, ...provided].filter((bean) => !isAbsent(bean)));
  const world = { variables, hasClass: (name: string) => available.find(name).length > 0 };
  const excluded = new Set<Bean>();
  const namedModules = new Map<Archive, string>();
  const apply = (excludes: readonly PlacedExclude[], governed: readonly Bean[], mustMatch: boolean) => {
    const names = indexByName(governed);
    for (const exclude of excludes.filter((one) => excludeApplies(one, world))) {
      const covered = isWildcard(exclude.name)
        ? governed.filter((bean) => namesOf(bean).some((parts) => excludeMatches(exclude.name, parts)))
        : names.find(exclude.name).map(({ item }) => item);
      // Nest would pass over a missing guard without a word, so none is removed from a route that stays.
      const isNamedModule = ({ provider }: Bean) => provider.role === 'module' && !isWildcard(exclude.name);
      const matched = covered.filter((bean) => (isListed(bean) || isNamedModule(bean)) && isExcludable(bean));
      if (matched.length === 0 && mustMatch) report(unusedExclude(exclude, covered, names, provided));
      const reason = `is excluded by ${formatPlace(exclude.place)}`;
      for (const bean of matched) {
        if (isNamedModule(bean)) namedModules.set(bean.archive, reason);
        bean.disabled ??= reason;
        excluded.add(bean);
      }
    }
  };

  apply(root?.excludes ?? [], provided, earlier.length === 0);
  // Modules that import one `forFeature()` object have one descriptor between them.
  for (const descriptor of new Set(archives.map((archive) => archive.mode !== 'none' && archive.descriptor))) {
    if (!descriptor || descriptor.excludes.length === 0) continue;
    const isGoverned = ({ archive }: Bean) => archive.descriptor === descriptor;
    apply(descriptor.excludes, provided.filter(isGoverned), !earlier.some(isGoverned));
  }
  const modules = namedModules.size > 0 ? excludeModules(namedModules, archives, provided) : new Set<Archive>();
  for (const bean of provided) if (modules.has(bean.archive) && bean.disabled !== undefined) excluded.add(bean);
  return { beans: excluded, modules };
}

/** It is in `forFeature({ beans })`, but the discovery mode did not make it a provider. */
export const isPassedOver = ({ archive, provider }: Bean): boolean =>
  typeof provider.token === 'function' && archive.passedOver.has(provider.token);

const VETOED = 'is @Vetoed()';
const VETOED_BY = 'is vetoed by the extension';

export function whyVetoed(edits: readonly Edit[]): string {
  const veto = edits.findLast(isVeto);
  return veto ? `${VETOED_BY} "${veto.extension}"` : VETOED;
}

export const UNUSED_ENHANCER = 'is used only by classes that are excluded or vetoed';

const isAbsent = (bean: Bean): boolean =>
  bean.disabled === VETOED || bean.disabled?.startsWith(VETOED_BY) === true || isPassedOver(bean);

/**
 * The guards, pipes and filters of modules that have lost every class which could use one. Nest would still build them,
 * and fail on their dependencies. A global enhancer has a string for its token, and always stays.
 */
export function unusedEnhancers(provided: readonly Bean[]): Bean[] {
  if (provided.every(isEnabled)) return [];
  const users = provided.filter((bean) => isListed(bean) && (bean.declared !== undefined || bean.form === 'factory'));
  const emptied = new Set(users.filter(({ disabled }) => disabled !== undefined).map(({ archive }) => archive));
  for (const { archive, disabled } of users) if (disabled === undefined) emptied.delete(archive);
  return provided.filter(
    ({ archive, provider }) =>
      emptied.has(archive) && provider.role === 'enhancer' && typeof provider.token === 'function',
  );
}

function unusedExclude(
  { name, place }: PlacedExclude,
  covered: readonly Bean[],
  names: NameIndex<Bean>,
  provided: readonly Bean[],
): Finding {
  // A renamed class is still there, so the application would run with what was meant to be left out.
  const renaming =
    covered.length === 0 ? fixForRenaming(simpleNameOf(name.replace(/\.\*+$/, '')), provided) : undefined;
  return {
    code: 'unused-entry',
    severity: renaming === undefined ? 'warning' : 'allowable',
    subject: name,
    summary: `The exclude "${name}" matches no provider or controller that it can remove.`,
    details: placeDetails(place),
    fix: renaming ?? fixForExclude(name, covered, names),
  };
}

function fixForExclude(name: string, covered: readonly Bean[], names: NameIndex<Bean>): string {
  const [first] = covered;
  if (first?.archive.mode === 'none')
    return `${first.archive.name} has discovery mode none, so it is left alone. Give it another mode, or remove the entry.`;
  if (isWildcard(name))
    return "Correct the name, or remove the entry. A pattern needs the module's name or its declared package.";
  if (first?.provider.role === 'enhancer')
    return `${first.label} is a guard, pipe, filter or the like, which cannot be switched off. Move what varies into a bean that it injects.`;
  const meant = names.namesakes(name).map(longName)[0] ?? nearest(simpleNameOf(name), names.simpleNames());
  return meant === undefined ? 'Correct the name, or remove the entry.' : `Did you mean ${meant}?`;
}

/** `APP_GUARD` and its like. Nest gives each a string for its token, where a guard on a route has its class. */
const isGlobalEnhancer = ({ provider }: Bean): boolean =>
  provider.role === 'enhancer' && typeof provider.token !== 'function';

/**
 * Disables all that the named modules hold, and the modules that only they import.
 *
 * @param named Each with the reason why it is excluded.
 * @returns Every module that is left out.
 */
export function excludeModules(
  named: ReadonlyMap<Archive, string>,
  archives: readonly Archive[],
  provided: readonly Bean[],
): Set<Archive> {
  const reasons = new Map(named);
  const candidates = new Set(archives.filter(({ internal }) => !internal));
  for (const [archive, reason] of reasons) {
    const inherited = named.has(archive) ? `is imported only through ${archive.name}, which ${reason}` : reason;
    for (const imported of archive.declaredImports)
      if (candidates.has(imported) && !reasons.has(imported)) reasons.set(imported, inherited);
  }

  // A global guard protects routes everywhere, so the module that registers it is never left out unasked.
  const guarding = new Set(provided.filter(isGlobalEnhancer).map(({ archive }) => archive));
  const staying = new Set(archives.filter((one) => !reasons.has(one) || (guarding.has(one) && !named.has(one))));
  const offered = provided.filter(
    ({ archive, provider }) => reasons.has(archive) && archive.exports.has(provider.token),
  );
  for (const archive of staying) {
    for (const needed of modulesNeededBy(archive, offered, reasons)) if (!named.has(needed)) staying.add(needed);
  }
  for (const archive of staying) reasons.delete(archive);

  const isShared = ({ archive, provider }: Bean) =>
    [...staying].some((one) => one.shared.get(provider.token) === archive);
  for (const bean of provided) {
    const reason = reasons.get(bean.archive);
    if (reason === undefined || bean.provider.role === 'framework' || isGlobalEnhancer(bean) || isShared(bean))
      continue;
    bean.disabled ??= bean.provider.role === 'module' ? reason : `is in ${bean.archive.name}, which ${reason}`;
  }
  return new Set(reasons.keys());
}

/** Those that it imports, and the global modules that it injects from without importing them. */
function modulesNeededBy(
  archive: Archive,
  offered: readonly Bean[],
  doubtful: ReadonlyMap<Archive, string>,
): Archive[] {
  const globals = archive.imports.filter((one) => doubtful.has(one) && !archive.declaredImports.includes(one));
  if (globals.length === 0) return [...archive.declaredImports];
  const wanted = new Set(archive.providers.flatMap(({ dependencies }) => dependencies.map(({ token }) => token)));
  const used = offered.filter(({ provider, types }) => [provider.token, ...types].some((type) => wanted.has(type)));
  const isUsed = (global: Archive) => {
    const exporters = reachableFrom([global], ({ imports, exports }) =>
      imports.filter(({ type }) => exports.has(type)),
    );
    return used.some((bean) => exporters.has(bean.archive));
  };
  return [...archive.declaredImports, ...globals.filter(isUsed)];
}
