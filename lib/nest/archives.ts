import type { Class } from '../annotations/bean-type.js';
import type { ClassReader } from '../deployment/classes/read-class.js';
import { discoverFeatureBeans } from '../deployment/discovery/feature-beans.js';
import type { Archive, ArchiveSettings } from '../deployment/input.js';
import type { CdiFeatureOptions, CdiOptions } from '../deployment/options.js';
import type { Report } from '../deployment/problems/problem.js';
import type { Descriptor, DiscoveryMode } from '../descriptor/descriptor.js';
import type { Environment } from '../descriptor/environment.js';
import { loadDescriptor } from '../descriptor/load.js';
import type { CreationPass } from './internals/creation-pass.js';
import type { NestModule } from './internals/views.js';
import { FEATURE, OPTIONS, OUTERMOST } from './tokens.js';
import { FEATURE_OPTIONS, validOptions } from './validate-options.js';

const NOTHING = new Map<Class, never>();

/** A trimmed archive keeps just the classes that mode `annotated` finds. */
export function modeOf(descriptor: Descriptor | undefined, inherited: DiscoveryMode): DiscoveryMode {
  const mode = descriptor?.discoveryMode ?? inherited;
  return mode === 'all' && descriptor?.trim ? 'annotated' : mode;
}

/** Turns Nest's modules into bean archives. */
export class ArchiveReader {
  /** The environments for which a module's descriptor has a file. */
  readonly environments = new Set<string>();
  private readonly archives = new WeakMap<NestModule, Archive>();

  constructor(
    private readonly options: CdiOptions,
    private readonly environment: Environment,
    private readonly rootMode: DiscoveryMode,
    private readonly classes: ClassReader,
  ) {}

  archiveOf(module: NestModule): Archive | undefined {
    return this.archives.get(module);
  }

  /** It also registers the classes that `forFeature({ beans })` discovers, since Nest has not seen them. */
  read(pass: CreationPass, modules: readonly NestModule[], report: Report): Archive[] {
    const configured = modules
      .map((module) => ({ module, imports: module.imports, linked: [] as Archive[] }))
      .map((entry) => ({ ...entry, settings: this.configure(pass, entry.module, entry.imports, report) }));
    const root = pass.isLazy ? undefined : modules.find((module) => module.provides(OPTIONS));
    if (root) pass.provideBareOverrides(root);

    const archives = configured.map(({ module, settings, linked }) => {
      const { type, exports } = module;
      const archive: Archive = {
        ...settings,
        type,
        name: type.name,
        internal: isInternal(module),
        providers: module.providers(),
        imports: linked,
        exports,
      };
      this.archives.set(module, archive);
      return archive;
    });
    for (const { imports, linked } of configured)
      linked.push(...imports.flatMap((imported) => this.archives.get(imported) ?? []));
    return archives;
  }

  private configure(
    pass: CreationPass,
    module: NestModule,
    imports: readonly NestModule[],
    report: Report,
  ): ArchiveSettings {
    const bare = { descriptor: undefined, package: undefined, names: NOTHING, passedOver: NOTHING };
    if (isInternal(module)) return { ...bare, mode: module.isNestCore ? 'none' : 'annotated' };
    const { name } = module.type;
    const features = imports
      .filter((imported) => imported.provides(FEATURE))
      .map((imported): CdiFeatureOptions =>
        validOptions(imported.providedValue(FEATURE), FEATURE_OPTIONS, `CdiModule.forFeature() in ${name}`, report),
      );
    const imposed = this.options.archives?.filter((archive) => archive.module === module.type) ?? [];
    if (features.length + imposed.length === 0) return { ...bare, mode: this.rootMode };

    const single = <T>(what: string, values: readonly (T | undefined)[]): T | undefined => {
      const [first, ...others] = new Set(values.filter((value) => value !== undefined));
      if (others.length > 0)
        report({ code: 'invalid-options', summary: `${name} is given more than one ${what}.`, fix: 'Keep one.' });
      return first;
    };
    const sources: readonly CdiFeatureOptions[] = imposed.length > 0 ? imposed : features;
    const given = single(
      'descriptor',
      sources.map(({ descriptor }) => descriptor),
    );
    const loaded =
      given === undefined ? undefined : loadDescriptor(given, this.environment, `the descriptor of ${name}`);
    loaded?.findings.forEach(report);
    for (const environment of loaded?.environments ?? []) this.environments.add(environment);

    const mode = modeOf(loaded?.descriptor, this.rootMode);
    const { discovered, names, passedOver } = discoverFeatureBeans(features, mode, name, this.classes, report);
    for (const [type, exported] of discovered) pass.register(module, type, exported);
    for (const type of passedOver.keys()) if (module.provides(type)) passedOver.delete(type);
    return {
      mode,
      descriptor: loaded?.descriptor,
      package: single(
        'package',
        features.map((feature) => feature.package),
      ),
      names,
      passedOver,
    };
  }
}

function isInternal(module: NestModule): boolean {
  return module.isNestCore || module.provides(OPTIONS) || module.provides(FEATURE) || module.provides(OUTERMOST);
}
