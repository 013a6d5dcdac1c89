import type { Class, Token } from '../annotations/bean-type.js';
import type { ClassReader } from '../deployment/classes/read-class.js';
import { discoverFeatureBeans } from '../deployment/discovery/feature-beans.js';
import { validExtensions } from '../deployment/extensions/phase.js';
import { successorsFirst } from '../deployment/graph/components.js';
import type { Archive, ArchiveSettings } from '../deployment/input.js';
import type { CdiFeatureOptions, CdiOptions } from '../deployment/options.js';
import type { Report } from '../deployment/problems/problem.js';
import { DescriptorOwners } from '../descriptor/bundles.js';
import type { Descriptor, DiscoveryMode } from '../descriptor/descriptor.js';
import type { Environment } from '../descriptor/environment.js';
import { loadChosenDescriptor, type LoadedDescriptor } from '../descriptor/load.js';
import { remember } from '../helpers/collections.js';
import type { CreationPass } from './internals/creation-pass.js';
import type { NestModule } from './internals/views.js';
import { FEATURE, HAS_ROOT, OPTIONS, OUTERMOST } from './tokens.js';
import { FEATURE_OPTIONS, validOptions } from './validate-options.js';

const NOTHING = new Map<Class, never>();

/** One `forFeature()` call. However many modules import it, the first holds its beans, and the others share them. */
interface Feature {
  readonly options: CdiFeatureOptions;
  holder?: NestModule;
  loaded?: LoadedDescriptor;
}

const featureModulesOf = (module: NestModule): NestModule[] => module.imports.filter((one) => one.provides(FEATURE));

/** Of two importers of one feature, the one that the other imports comes first, as the beans may need its providers. */
function importedFirst(modules: readonly NestModule[]): NestModule[] {
  const features = new Map(modules.map((module) => [module, featureModulesOf(module)]));
  return successorsFirst(modules, (module) => {
    const own = features.get(module) ?? [];
    if (own.length === 0) return [];
    return module.imports.filter((other) => features.get(other)?.some((one) => own.includes(one)));
  });
}

interface Configuration extends ArchiveSettings {
  /** The other module that holds each of the beans which this one shares. */
  readonly holders: ReadonlyMap<Class, NestModule>;
}

/** A trimmed archive keeps just the classes that mode `annotated` finds. */
function modeOf(descriptor: Descriptor | undefined, inherited: DiscoveryMode): DiscoveryMode {
  const mode = descriptor?.discoveryMode ?? inherited;
  return mode === 'all' && descriptor?.trim ? 'annotated' : mode;
}

/** Turns Nest's modules into bean archives. */
export class ArchiveReader {
  /** The environments for which the root or a module has a descriptor. */
  readonly environments: Set<string>;
  private readonly rootMode: DiscoveryMode;
  private readonly owners: DescriptorOwners;
  private readonly archives = new WeakMap<NestModule, Archive>();
  private readonly features = new WeakMap<NestModule, Feature>();

  constructor(
    private readonly options: CdiOptions,
    private readonly environment: Environment,
    root: LoadedDescriptor,
    private readonly classes: ClassReader,
  ) {
    this.environments = new Set(root.environments);
    this.rootMode = modeOf(root.descriptor, 'annotated');
    this.owners = new DescriptorOwners(root.files ?? []);
  }

  archiveOf(module: NestModule): Archive | undefined {
    return this.archives.get(module);
  }

  /** It also registers the classes that `forFeature({ beans })` discovers, since Nest has not seen them. */
  read(pass: CreationPass, modules: readonly NestModule[], report: Report): Archive[] {
    const configured = new Map(importedFirst(modules).map((module) => [module, this.configure(pass, module, report)]));
    const root = pass.isLazy ? undefined : modules.find((module) => module.provides(OPTIONS));
    if (root) pass.provideBareOverrides(root);

    const archives = modules.map((module) => {
      const { type, exports } = module;
      const { holders, ...settings } = configured.get(module) as Configuration;
      const archive = {
        ...settings,
        type,
        name: type.name,
        internal: isInternal(module),
        providers: module.providers(),
        imports: [] as Archive[],
        declaredImports: [] as Archive[],
        shared: holders.size > 0 ? new Map<Token, Archive>() : NOTHING,
        exports,
      };
      this.archives.set(module, archive);
      return { module, archive, holders };
    });
    return archives.map(({ module, archive, holders }) => {
      // At start-up, Nest adds the global modules after those that a module lists, beginning with its own core module.
      let isDeclared = true;
      for (const imported of module.imports) {
        isDeclared &&= pass.isLazy || !imported.isNestCore;
        const other = this.archives.get(imported);
        if (other) archive.imports.push(other);
        if (other && isDeclared) archive.declaredImports.push(other);
      }
      for (const [type, holder] of holders)
        (archive.shared as Map<Token, Archive | undefined>).set(type, this.archives.get(holder));
      return archive;
    });
  }

  private configure(pass: CreationPass, module: NestModule, report: Report): Configuration {
    const bare = { descriptor: undefined, package: undefined, names: NOTHING, passedOver: NOTHING, holders: NOTHING };
    if (isInternal(module)) return { ...bare, mode: module.isNestCore ? 'none' : 'annotated' };
    const { name } = module.type;
    const calls = featureModulesOf(module).map((imported) => this.featureOf(imported, name, report));
    const features = calls.map(({ options }) => options);
    const imposed = this.options.archives?.filter((archive) => archive.module === module.type) ?? [];
    if (features.length + imposed.length === 0) return { ...bare, mode: this.rootMode };

    const single = <K extends keyof CdiFeatureOptions>(
      given: readonly CdiFeatureOptions[],
      key: K,
      what: string = key,
    ) => {
      const [first, ...others] = new Set(given.map((options) => options[key]).filter((value) => value !== undefined));
      if (others.length > 0)
        report({ code: 'invalid-options', summary: `${name} is given more than one ${what}.`, fix: 'Keep one.' });
      return first;
    };
    const sources: readonly CdiFeatureOptions[] = imposed.length > 0 ? imposed : features;
    const descriptor = single(sources, 'descriptor');
    const environments = single(sources, 'environments', 'environments option');
    const giver =
      imposed.length > 0
        ? undefined
        : calls.find(({ options }) => options.descriptor === descriptor && options.environments === environments);
    let loaded = giver?.loaded;
    if (!loaded && (descriptor ?? environments) !== undefined) {
      loaded = loadChosenDescriptor({ descriptor, environments }, this.environment, name);
      // The application itself wrote the paths in its archives option.
      if (imposed.length === 0) loaded.findings.push(...this.owners.check(name, loaded.files ?? []));
    }
    if (giver) giver.loaded = loaded;
    loaded?.findings.forEach(report);
    for (const environment of loaded?.environments ?? []) this.environments.add(environment);

    const mode = modeOf(loaded?.descriptor, this.rootMode);
    const { discovered, names, passedOver } = discoverFeatureBeans(features, mode, name, this.classes, report);
    const holders = holdersOf(calls, module, mode);
    for (const [type, exported] of discovered) {
      const holder = holders.get(type);
      if (holder?.provides(type) && !module.provides(type)) module.share(type, holder, exported);
      else {
        holders.delete(type);
        if (!holder?.hasController(type)) pass.register(module, type, exported);
      }
    }
    for (const type of holders.keys()) {
      if (discovered.has(type)) continue;
      holders.delete(type);
      passedOver.delete(type);
    }
    for (const type of passedOver.keys()) if (module.provides(type)) passedOver.delete(type);
    return {
      mode,
      descriptor: loaded?.descriptor,
      package: single(features, 'package'),
      names,
      passedOver,
      holders,
      extensions: features.flatMap(({ extensions = [] }) =>
        validExtensions(extensions, `CdiModule.forFeature() in ${name}`, report),
      ),
    };
  }

  private featureOf(imported: NestModule, importer: string, report: Report): Feature {
    const place = `CdiModule.forFeature() in ${importer}`;
    const options: CdiFeatureOptions = validOptions(imported.providedValue(FEATURE), FEATURE_OPTIONS, place, report);
    return remember(this.features, imported, () => ({ options }));
  }
}

/** Makes the module the holder of the features that have none yet, and finds who holds the classes of the others. */
function holdersOf(features: readonly Feature[], module: NestModule, mode: DiscoveryMode): Map<Class, NestModule> {
  const holders = new Map<Class, NestModule>();
  for (const feature of mode === 'none' ? [] : features) {
    const holder = (feature.holder ??= module);
    if (holder !== module)
      for (const type of Object.values(feature.options.beans ?? [])) holders.set(type as Class, holder);
  }
  return holders;
}

function isInternal(module: NestModule): boolean {
  return module.isNestCore || module.provides(HAS_ROOT) || module.provides(FEATURE) || module.provides(OUTERMOST);
}
