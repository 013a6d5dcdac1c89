import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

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
    const exporters = new Set([global]);
    for (const one of exporters) for (const other of one.imports) if (one.exports.has(other.type)) exporters.add(other);
    return used.some((bean) => exporters.has(bean.archive));
  };
  return [...archive.declaredImports, ...globals.filter(isUsed)];
}
