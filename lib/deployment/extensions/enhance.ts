import { definitionOf, formatAnnotation } from '../../annotations/annotation.js';
import { isDefinedType, lineageOf, type Class, type Token } from '../../annotations/bean-type.js';
import { Produces } from '../../annotations/markers.js';
import { NONE } from '../../helpers/collections.js';
import { hasType } from '../classes/bindings.js';
import { isVeto, type Edit } from '../classes/class-edits.js';
import { sourceOf } from '../classes/methods.js';
import type { ClassReader } from '../classes/read-class.js';
import { classOfProvided } from '../discovery/proxied-class.js';
import type { ApplicationSettings, Archive, ProviderRole, ProviderSpec } from '../input.js';
import { inertOn, type Finding, type Report } from '../problems/problem.js';
import type { CdiExtension, ClassConfig } from './api.js';
import { broughtBy, classConfig } from './class-config.js';
import { Phase, theExtension } from './phase.js';

/** A class, and how the application has it. */
export interface ClassUse {
  readonly type: Class;
  readonly archive: Archive;
  readonly role: ClassConfig['role'];
  /** It is only the class of what a producer or factory returns, so there is no provider of it to remove. */
  readonly isProduct: boolean;
}

const SHOWN_ROLES: Partial<Record<ProviderRole, ClassConfig['role']>> = {
  provider: 'provider',
  created: 'provider',
  controller: 'controller',
  enhancer: 'enhancer',
};

/** Undefined for what extensions are not shown: modules, and the providers of Nest and of this library. */
export function shownRoleOf({ role }: ProviderSpec, { internal }: Archive): ClassConfig['role'] | undefined {
  // The ModuleRef that app.get() returns may be that of one of the library's modules.
  return internal && role !== 'created' ? undefined : SHOWN_ROLES[role];
}

/** `Map`, `Number` and their like belong to JavaScript, and a `defineType()` token has no instances. */
function canBeAnnotated(type: Token | undefined): type is Class {
  if (typeof type !== 'function' || isDefinedType(type) || type.prototype === undefined) return false;
  return !(type.name in globalThis && sourceOf(type).includes('[native code]'));
}

export function usesOfProvider(provider: ProviderSpec, archive: Archive, classes: ClassReader): ClassUse[] {
  const { form, token, recipe, override } = provider;
  const role = shownRoleOf(provider, archive);
  if (!role || form === 'alias' || archive.mode === 'none') return [];
  const actual =
    form === 'class' ? (recipe as Class) : form === 'value' ? classOfProvided(recipe, true, classes) : undefined;
  // A test's override, a factory or a value takes its qualifiers and the like from the class that it stands for.
  const standsFor = override?.replaced ?? (override || form !== 'class' ? token : undefined);
  return [actual, standsFor].filter(canBeAnnotated).map((type) => ({ type, archive, role, isProduct: false }));
}

export const usesIn = (archives: readonly Archive[], classes: ClassReader): ClassUse[] =>
  archives.flatMap((archive) => archive.providers.flatMap((provider) => usesOfProvider(provider, archive, classes)));

export function usesOfProduct(type: Token | undefined, archive: Archive): ClassUse[] {
  return canBeAnnotated(type) && archive.mode !== 'none' ? [{ type, archive, role: 'provider', isProduct: true }] : [];
}

/** Runs `enhance()`, once for each class of one application. */
export class Enhancer {
  constructor(
    private readonly extensions: readonly CdiExtension[],
    private readonly classes: ClassReader,
    private readonly settings: ApplicationSettings,
  ) {}

  /** Also enhances the classes that their producers make. */
  enhance(uses: readonly ClassUse[], report: Report): void {
    const { classes } = this;
    const enhanced = this.enhanceEach(uses, report);
    const products = enhanced.flatMap(({ type, archive }) => {
      const members = classes.edits.recordsFor(lineageOf(type))(type)?.members ?? NONE;
      if (!members.some(({ annotations }) => hasType(annotations, Produces))) return [];
      classes.forget(type);
      return classes.read(type).producers.flatMap((producer) => usesOfProduct(producer.type, archive));
    });
    for (const { type } of [...enhanced, ...this.enhanceEach(products, report)]) classes.forget(type);
  }

  /** An extension that arrives with a lazily loaded module cannot change the classes that are running already. */
  checkMissed(extension: CdiExtension, running: readonly ClassUse[], report: Report): void {
    const { edits } = this.classes;
    const missed = [...firstUses(running).values()].filter((use) => {
      const before = edits.of(use.type);
      this.run(extension, use, report);
      const wouldChange = edits.of(use.type).length > before.length;
      edits.set(use.type, before);
      return wouldChange;
    });
    if (missed.length === 0) return;
    report({
      code: 'late-activation',
      severity: 'allowable',
      subject: extension.name,
      summary: `The extension "${extension.name}" is loaded lazily, after classes that it would change.`,
      details: { Misses: missed.map(({ type, archive }) => `${type.name} (${archive.name})`) },
      fix: 'Give it to CdiModule.forRoot() too, or let it change only the classes of its own module.',
    });
  }

  private enhanceEach(uses: readonly ClassUse[], report: Report): ClassUse[] {
    const { edits, enhanced } = this.classes;
    const waiting = firstUses(uses.filter(({ type }) => !enhanced.has(type)));
    const done: ClassUse[] = [];
    for (const type of waiting.keys()) {
      // Base classes go first, so that a subclass is seen with all that it inherits.
      for (const use of lineageOf(type)
        .toReversed()
        .flatMap((one) => waiting.get(one) ?? [])) {
        waiting.delete(use.type);
        const findings: Finding[] = [];
        for (const extension of this.extensions) this.run(extension, use, (finding) => findings.push(finding));
        for (const edit of edits.of(use.type)) findings.push(...inertPartsOf(edit, use));
        findings.forEach(report);
        // A class that could not be enhanced may be asked for again, and must then fail again.
        if (findings.some(({ severity }) => severity === undefined)) edits.set(use.type, NONE);
        else enhanced.set(use.type, use.archive);
        done.push(use);
      }
    }
    return done;
  }

  private run(extension: CdiExtension, { type, archive, role }: ClassUse, report: Report): void {
    if (!extension.enhance) return;
    const phase = new Phase(extension, 'enhance');
    const config = classConfig({ type, phase, edits: this.classes.edits, settings: this.settings }, archive.type, role);
    phase.run(config, report, `${type.name} (${archive.name})`);
  }
}

function firstUses(uses: readonly ClassUse[]): Map<Class, ClassUse> {
  const first = new Map<Class, ClassUse>();
  for (const use of uses) if (!first.has(use.type)) first.set(use.type, use);
  return first;
}

function inertPartsOf(edit: Edit, { type, isProduct }: ClassUse): Finding[] {
  const { extension, action, annotation, method } = edit;
  const inert = (summary: string, fix: string): Finding[] => [
    {
      ...inertOn(type.name),
      alsoNamed: [extension],
      summary,
      details: { On: [type.name] },
      fix,
    },
  ];
  if (method && method.writtenIn !== type && action === 'added' && annotation.annotationType === Produces) {
    return inert(
      `${type.name}.${String(method.key)} produces nothing: it comes from ${method.writtenIn.name}, and producers are not inherited.`,
      'Add the bean in synthesize(), with a create() that calls the method.',
    );
  }
  if (isProduct && isVeto(edit)) {
    return inert(
      `A veto by ${theExtension(extension)} has no effect on a class that is only returned by a producer or factory.`,
      "Veto the class that declares the producer, or the class that is the factory's token.",
    );
  }
  const parts = [annotation, ...broughtBy(annotation)];
  if (!parts.some(({ annotationType }) => definitionOf(annotationType).decorators?.length)) return [];
  return inert(
    `The ordinary class decorators in ${formatAnnotation(annotation)} cannot be ${action} by ${theExtension(extension)}, since they change the class itself.`,
    'Use a stereotype without them. If the rest of it is enough, name the extension in the allow option.',
  );
}
