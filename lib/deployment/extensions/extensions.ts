import type { Class } from '../../annotations/bean-type.js';
import { NONE } from '../../helpers/collections.js';
import type { ClassReader } from '../classes/read-class.js';
import type { ApplicationSettings, Archive, ProviderSpec } from '../input.js';
import { isEnabled, type Bean } from '../model.js';
import type { Finding, Report } from '../problems/problem.js';
import type { CdiExtension } from './api.js';
import { Enhancer, usesIn, usesOfProduct, usesOfProvider } from './enhance.js';
import { beanOfRecipe, synthesize, withoutExisting } from './synthesize.js';
import { validate } from './validate.js';

const withHook = (hook: keyof CdiExtension, extensions: readonly CdiExtension[]): CdiExtension[] =>
  extensions.filter((extension) => extension[hook] !== undefined);

/** Undefined for an application with no extension, which then skips every step of theirs. */
export function extensionsOf(
  archives: readonly Archive[],
  classes: ClassReader,
  settings: ApplicationSettings,
): Extensions | undefined {
  const all = new Set(settings.extensions);
  for (const { extensions } of archives) for (const extension of extensions ?? NONE) all.add(extension);
  return all.size > 0 ? new Extensions([...all], classes, settings) : undefined;
}

/** The extensions of the modules loaded so far: the root's, then those of each module in the order of Nest's scan. */
export class Extensions {
  private readonly enhancer: Enhancer | undefined;

  constructor(
    readonly all: readonly CdiExtension[],
    private readonly classes: ClassReader,
    private readonly settings: ApplicationSettings,
  ) {
    if (withHook('enhance', all).length > 0) this.enhancer = new Enhancer(all, classes, settings);
  }

  /** Whether any of them can report problems of its own. */
  get canReport(): boolean {
    return withHook('synthesize', this.all).length + withHook('validate', this.all).length > 0;
  }

  /** With `earlier`, the archives are lazily loaded modules. */
  enhanceArchives(
    archives: readonly Archive[],
    earlier: { archives: readonly Archive[]; extensions: Extensions | undefined } | undefined,
    report: Report,
  ): void {
    if (earlier) {
      for (const late of withHook('enhance', this.all).filter((one) => !earlier.extensions?.all.includes(one)))
        this.enhancer?.checkMissed(late, usesIn(earlier.archives, this.classes), report);
    }
    this.enhancer?.enhance(usesIn(archives, this.classes), report);
  }

  enhanceProvider(provider: ProviderSpec, archive: Archive, report: Report): void {
    this.enhancer?.enhance(usesOfProvider(provider, archive, this.classes), report);
  }

  /** For the class of what a factory or producer has returned, which start-up could not know. */
  enhanceProduct(type: Class | undefined, { archive, producer }: Bean): Finding[] {
    const findings: Finding[] = [];
    if (type && !this.classes.enhanced.has(type) && (producer !== undefined || !archive.internal))
      this.enhancer?.enhance(usesOfProduct(type, archive), (finding) => findings.push(finding));
    return findings;
  }

  /** The synthetic beans that `existing` lacks. `incoming` is asked for the other new beans only if it is needed. */
  synthesize(
    existing: readonly Bean[],
    incoming: () => readonly Bean[],
    archives: readonly Archive[],
    report: Report,
  ): readonly Bean[] {
    const { classes, settings } = this;
    const synthesizers = withHook('synthesize', this.all);
    // A module of the library's own is preferred, as it has no descriptor whose interceptors would apply.
    const homes = archives.filter(({ mode }) => mode !== 'none');
    const home = homes.find(({ internal }) => internal) ?? homes[0];
    if (synthesizers.length === 0 || !home) return NONE;
    const enabled = [...existing, ...incoming()].filter(isEnabled);
    const recipes = withoutExisting(synthesize(synthesizers, enabled, settings, report), existing);
    this.enhancer?.enhance(
      recipes.flatMap(({ type }) => usesOfProduct(type, home)),
      report,
    );
    return recipes.map((recipe) => beanOfRecipe(recipe, home, classes, settings, report));
  }

  /** For middleware, or a class given to `ModuleRef.create()`. Nest is building no module then, so the library builds them. */
  synthesizeOnDemand(
    running: { beans: readonly Bean[]; archives: readonly Archive[] },
    latecomer: Bean,
    report: Report,
  ): readonly Bean[] {
    const beans = this.synthesize(running.beans, () => [latecomer], running.archives, report);
    for (const bean of beans) {
      bean.dormant = true;
      if (!bean.traits.alternative) continue;
      bean.disabled ??= 'is an alternative, which cannot be selected once the application is running';
    }
    return beans;
  }

  validate(beans: readonly Bean[], report: Report): void {
    const validators = withHook('validate', this.all);
    if (validators.length > 0) validate(validators, beans.filter(isEnabled), this.settings, report);
  }
}
