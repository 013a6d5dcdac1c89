import { lineageOf, type Class } from '../../annotations/bean-type.js';
import { NONE } from '../../helpers/collections.js';
import type { ClassModel } from '../classes/class-model.js';
import { unannotated, type ClassReader } from '../classes/read-class.js';
import { NO_TRAITS } from '../classes/traits.js';
import { classProvider, type Archive } from '../input.js';
import { locate } from '../labels.js';
import type { Bean } from '../model.js';
import { inertOn, type Report } from '../problems/problem.js';
import { newBean, withAncestors } from './bean-facts.js';
import { labelIn } from './naming.js';

export const NOT_ANNOTATED = 'is not discovered, as it has no bean-defining annotation such as @Injectable()';

const NEST_WATERMARKS = ['__injectable__', '__controller__'];

export function hasBeanDefiningAnnotation({ type, beanDefining }: ClassModel): boolean {
  return beanDefining || (type !== undefined && NEST_WATERMARKS.some((key) => Reflect.hasMetadata(key, type)));
}

/** What TypeScript, and the decorators of parameters and properties, leave on a class. */
const MEMBER_METADATA = /^(design|self|optional):/;

/**
 * Whether it has a class decorator such as `@Resolver()`, `@Processor()` or `@Catch()`. Whatever package one is from, it
 * leaves metadata on the class, by which that package later finds the provider.
 */
export function hasNestClassDecorator({ type }: ClassModel): boolean {
  const keys: unknown[] = type ? Reflect.getMetadataKeys(type) : [];
  return keys.some((key) => typeof key !== 'string' || !MEMBER_METADATA.test(key));
}

/**
 * It is a bean only through such a decorator, and has no CDI annotation. Handlers often share a base class with a
 * service, so by a type other than its own token it is chosen only when no other bean fits.
 */
export function isLastResort({ role, form, provider, model, archive }: Bean): boolean {
  const isBareClass = provider.token === provider.recipe && form === 'class' && !provider.override;
  return (
    role === 'bean' &&
    isBareClass &&
    archive.mode === 'annotated' &&
    !model.annotated &&
    !hasBeanDefiningAnnotation(model)
  );
}

/** Stands for a class that is no provider, such as one that `forFeature()` passed over, so that errors can say why. */
export function absentBean(type: Class, reason: string, archive: Archive): Bean {
  return newBean({
    label: labelIn(archive, type),
    archive,
    provider: classProvider(type, { role: 'provider', lifetime: 'singleton', dependencies: NONE }),
    form: 'class',
    role: 'bean',
    declared: type,
    model: unannotated(type),
    traits: NO_TRAITS,
    scope: 'singleton',
    types: withAncestors([type]),
    disabled: reason,
  });
}

export function checkUndiscovered(bean: Bean, classes: ClassReader, report: Report): void {
  if (!classes.read(bean.model.type).annotated) return;
  if (bean.archive.mode === 'none') reportIgnoredArchive(bean.archive, bean.label, report);
  else if (bean.undiscovered === NOT_ANNOTATED) {
    report({
      code: 'undiscovered-class',
      summary: `${locate(bean)} carries CDI annotations, but it ${NOT_ANNOTATED}.`,
      fix: `Add @Injectable(), a scope or a stereotype to ${bean.label}, or set bean-discovery-mode="all" without <trim/>.`,
    });
  }
}

export function checkPassedOver(
  { archive, declared, label, disabled }: Bean,
  classes: ClassReader,
  report: Report,
): void {
  const { annotated, vetoed } = classes.read(declared);
  if (!annotated || vetoed) return;
  const isBase = archive.providers.some(
    ({ token }) => typeof token === 'function' && lineageOf(token).includes(declared as Class),
  );
  if (isBase) return;
  if (archive.mode === 'none') reportIgnoredArchive(archive, label, report);
  else {
    report({
      ...inertOn(label),
      summary: `${label}, in the beans of ${archive.name}, carries CDI annotations, but it ${String(disabled)}.`,
      fix: 'Add @Injectable() to make it a bean, or @Vetoed() to say that it is none.',
    });
  }
}

function reportIgnoredArchive({ name }: Archive, className: string, report: Report): void {
  report({
    ...inertOn(name),
    summary: `The CDI annotations in ${name} have no effect, as its discovery mode is none.`,
    details: { On: [className] },
    fix: 'Give the module another mode. If that is intended, name the module in the allow option.',
  });
}
