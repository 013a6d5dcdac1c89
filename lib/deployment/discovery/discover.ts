import type { Class } from '../../annotations/bean-type.js';
import type { ClassReader } from '../classes/read-class.js';
import type { ApplicationSettings, Archive } from '../input.js';
import type { Bean } from '../model.js';
import type { Report } from '../problems/problem.js';
import { checkPassedOver, checkUndiscovered, absentBean } from './bean-defining.js';
import { checkDescriptorsTakeEffect, checkInheritedProducers, checkProvidedClass } from './checks.js';
import {
  UNUSED_ENHANCER,
  unusedEnhancers,
  applyExcludes,
  isPassedOver,
  whyNotInEnvironment,
  whyVetoed,
} from './exclusion.js';
import { beanOfProducer, callbackOf, pairDisposers } from './member-beans.js';
import { indexByName, type NameIndex } from './naming.js';
import { beanOfProvider } from './provider-bean.js';

export interface Discovery {
  /** The new beans, disabled ones too, in registration order. A producer follows the bean that declares it. */
  readonly beans: Bean[];
  /** Those that are vetoed, excluded or were never registered. A descriptor may not name them. */
  readonly removed: ReadonlySet<Bean>;
  /** The modules that an exclude leaves out. Their descriptors have no effect. */
  readonly removedModules: ReadonlySet<Archive>;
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
    ...[...archive.passedOver].map(([type, reason]) => absentBean(type, reason, archive)),
  ]);
  const names = indexByName([...earlier, ...provided]);
  for (const bean of provided) {
    const canVeto = bean.archive.mode !== 'none' && !bean.provider.override?.synthetic;
    if (canVeto && classes.read(bean.declared).vetoed) bean.disabled = whyVetoed(classes.edits.reaching(bean.declared));
  }
  const excluded = applyExcludes(archives, provided, earlier, settings, report);
  for (const bean of unusedEnhancers(provided)) bean.disabled = UNUSED_ENHANCER;
  const removed = new Set(provided.filter((bean) => bean.disabled !== undefined));

  let providedClasses: Set<Class | undefined> | undefined;
  const isProvided = (type: Class | undefined): boolean => {
    providedClasses ??= new Set(
      [...earlier, ...provided].filter(({ role }) => role !== 'entry').map(({ model }) => model.type),
    );
    return providedClasses.has(type);
  };
  const seenValues = new Set<unknown>();
  const beans: Bean[] = [];
  for (const bean of provided) {
    beans.push(bean);
    if (bean.undiscovered !== undefined && !removed.has(bean)) checkUndiscovered(bean, classes, report);
    bean.disabled ??= whyNotInEnvironment(bean.traits, settings.environment);
    if (!bean.model.annotated) continue;

    // Nest builds a guard again for each module that uses it, and one value may have several tokens.
    const isCopy =
      bean.provider.role === 'enhancer' ? isProvided(bean.model.type) : seenValues.has(bean.provider.recipe);
    if (bean.form === 'value' && bean.disabled === undefined) seenValues.add(bean.provider.recipe);
    const reportIfPresent: Report = removed.has(bean) ? () => undefined : report;
    if (!isCopy) beans.push(...membersOf(bean, settings, classes, reportIfPresent));
    bean.model.findings.forEach(reportIfPresent);
    checkProvidedClass(bean, reportIfPresent);
    checkInheritedProducers(bean, isProvided, reportIfPresent);
  }
  for (const bean of provided)
    if (isPassedOver(bean) && !excluded.beans.has(bean)) checkPassedOver(bean, classes, report);
  checkDescriptorsTakeEffect(archives, settings.root, earlier.length === 0, report);
  return { beans, removed, removedModules: excluded.modules, names };
}

function membersOf(bean: Bean, { environment }: ApplicationSettings, classes: ClassReader, report: Report): Bean[] {
  bean.observers = bean.model.observers.map((member) => callbackOf(bean, member));
  const products = bean.model.producers.map((member) => beanOfProducer(bean, member, classes, report));
  for (const product of products) product.disabled = whyNotInEnvironment(product.traits, environment);
  pairDisposers(bean, products, report);
  return products;
}
