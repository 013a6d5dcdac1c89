import { lineageOf, type Class } from '../../annotations/bean-type.js';
import type { Report } from '../../problems/problem.js';
import { unannotated, type ClassReader } from '../classes/read-class.js';
import { NO_TRAITS } from '../classes/traits.js';
import { NONE } from '../collections.js';
import type { ApplicationSettings, Archive } from '../input.js';
import { locate } from '../labels.js';
import type { Bean } from '../model.js';
import { checkInheritedProducers, checkProvidedClass } from './bean-checks.js';
import { NOT_ANNOTATED } from './bean-defining.js';
import { newBean, withAncestors } from './bean-facts.js';
import { checkDescriptorsTakeEffect } from './descriptor-checks.js';
import {
  ABANDONED,
  abandonedEnhancers,
  applyExcludes,
  isPassedOver,
  VETOED,
  whyNotInEnvironment,
} from './exclusion.js';
import { beanOfProducer, callbackOf, pairDisposers } from './member-beans.js';
import { indexByName, labelIn, type NameIndex } from './naming.js';
import { beanOfProvider } from './provider-bean.js';

export interface Discovery {
  /** The new beans, disabled ones too, in registration order. A producer follows the bean that declares it. */
  readonly beans: Bean[];
  /** Those that are vetoed, excluded or were never registered. A descriptor may not name them. */
  readonly removed: ReadonlySet<Bean>;
  /** Of the earlier beans too. */
  readonly names: NameIndex<Bean>;
}

export function discover(
  archives: readonly Archive[],
  earlier: readonly Bean[],
  settings: ApplicationSettings,
  classes: ClassReader,
  report: Report,
): Discovery {
  const provided = archives.flatMap((archive) => [
    ...archive.providers.map((provider) => beanOfProvider(provider, archive, classes, report)),
    ...[...archive.passedOver].map(([type, reason]) => passedOverBean(type, reason, archive)),
  ]);
  const names = indexByName([...earlier, ...provided]);
  for (const bean of provided) {
    const canVeto = bean.archive.mode !== 'none' && !bean.provider.override?.synthetic;
    if (canVeto && classes.read(bean.declared).vetoed) bean.disabled = VETOED;
  }
  const excluded = applyExcludes(archives, provided, earlier, settings, report);
  for (const bean of abandonedEnhancers(provided)) bean.disabled = ABANDONED;
  const removed = new Set(provided.filter((bean) => bean.disabled !== undefined));

  const providedClasses = new Set(
    [...earlier, ...provided].filter(({ role }) => role !== 'entry').map(({ model }) => model.type),
  );
  const seenValues = new Set<unknown>();
  const beans: Bean[] = [];
  for (const bean of provided) {
    beans.push(bean);
    if (bean.undiscovered !== undefined && !removed.has(bean)) checkUndiscovered(bean, classes, report);
    bean.disabled ??= whyNotInEnvironment(bean.traits, settings.environment);
    if (!bean.model.annotated) continue;

    // Nest builds a guard again for each module that uses it, and one value may have several tokens.
    const isCopy =
      bean.provider.role === 'enhancer' ? providedClasses.has(bean.model.type) : seenValues.has(bean.provider.recipe);
    if (bean.form === 'value' && bean.disabled === undefined) seenValues.add(bean.provider.recipe);
    const reportIfPresent: Report = removed.has(bean) ? () => undefined : report;
    if (!isCopy) beans.push(...membersOf(bean, settings, classes, reportIfPresent));
    bean.model.findings.forEach(reportIfPresent);
    checkProvidedClass(bean, reportIfPresent);
    checkInheritedProducers(bean, (type) => providedClasses.has(type), reportIfPresent);
  }
  for (const bean of provided) if (isPassedOver(bean) && !excluded.has(bean)) checkPassedOver(bean, classes, report);
  checkDescriptorsTakeEffect(archives, settings.root, earlier.length === 0, report);
  return { beans, removed, names };
}

function membersOf(bean: Bean, { environment }: ApplicationSettings, classes: ClassReader, report: Report): Bean[] {
  bean.observers = bean.model.observers.map((member) => callbackOf(bean, member));
  const products = bean.model.producers.map((member) => beanOfProducer(bean, member, classes, report));
  for (const product of products) product.disabled = whyNotInEnvironment(product.traits, environment);
  pairDisposers(bean, products, report);
  return products;
}

/** It is never built. It is kept so that an error can say why it did not satisfy a point. */
function passedOverBean(type: Class, reason: string, archive: Archive): Bean {
  return newBean({
    label: labelIn(archive, type),
    archive,
    provider: {
      token: type,
      role: 'provider',
      form: 'class',
      recipe: type,
      lifetime: 'singleton',
      dependencies: NONE,
      override: undefined,
      alreadyBuilt: false,
    },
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

function checkPassedOver({ archive, declared, label, disabled }: Bean, classes: ClassReader, report: Report): void {
  const { annotated, vetoed } = classes.read(declared);
  if (!annotated || vetoed) return;
  const isBase = archive.providers.some(
    ({ token }) => typeof token === 'function' && lineageOf(token).includes(declared as Class),
  );
  if (isBase) return;
  if (archive.mode === 'none') reportIgnoredArchive(archive, label, report);
  else {
    report({
      code: 'inert-annotation',
      severity: 'warning',
      subject: label,
      summary: `${label}, in the beans of ${archive.name}, carries CDI annotations, but it ${String(disabled)}.`,
      fix: 'Add @Injectable() to make it a bean, or @Vetoed() to say that it is none.',
    });
  }
}

function reportIgnoredArchive({ name }: Archive, className: string, report: Report): void {
  report({
    code: 'inert-annotation',
    severity: 'warning',
    subject: name,
    summary: `The CDI annotations in ${name} have no effect, as its discovery mode is none.`,
    details: { On: [className] },
    fix: 'Give the module another mode. If that is intended, name the module in the allow option.',
  });
}
