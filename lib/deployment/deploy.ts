import { classOf, type Class } from '../annotations/bean-type.js';
import { Any } from '../annotations/qualifiers.js';
import { Planner, subjectOf } from './chains/planner.js';
import {
  checkBeanNames,
  checkBuiltTooEarly,
  checkDecoratorIsUsed,
  checkLateActivation,
  checkPreload,
  checkVisibleObject,
} from './checks.js';
import type { ClassReader } from './classes/read-class.js';
import { checkUndiscovered } from './discovery/bean-defining.js';
import { orDefault } from './discovery/bean-facts.js';
import { checkProvidedClass } from './discovery/checks.js';
import { discover } from './discovery/discover.js';
import { beanOfProvider, hidesItsClass } from './discovery/provider-bean.js';
import { checkDurableObservers } from './durable-observers.js';
import { enable } from './enablement/enable.js';
import type { Enablement } from './enablement/enablement.js';
import { extensionsOf, type Extensions } from './extensions/extensions.js';
import { ConstructionGraph } from './graph/construction.js';
import { checkCallbacksNotRequestBound } from './graph/request-bound.js';
import { checkAlternativesReplace, checkModuleDecoratorsMatch } from './idle-entries.js';
import type { ApplicationSettings, Archive, DeploymentInput, ProviderSpec } from './input.js';
import { isEnabled, isLeftToNest, type Bean, type InterceptionPlan, type Point } from './model.js';
import type { Finding, Report } from './problems/problem.js';
import { detachStaleAliases, disableDanglingAliases } from './resolution/aliases.js';
import { markDormant } from './resolution/dormancy.js';
import { PointResolver } from './resolution/resolve-points.js';
import { Resolver } from './resolution/resolver.js';
import { checkStoredBeans } from './stored-beans.js';

/** Everything that start-up decides, for all the modules loaded so far. */
export interface Deployment {
  readonly settings: ApplicationSettings;
  readonly classes: ClassReader;
  readonly archives: readonly Archive[];
  /** In registration order, disabled ones too. */
  readonly beans: readonly Bean[];
  readonly enablement: Enablement;
  readonly resolver: Resolver;
  readonly planner: Planner;
  readonly extensions: Extensions | undefined;
}

export interface DeployResult {
  /** It can be described whatever was found, but may run only if no finding is an error. */
  readonly deployment: Deployment;
  readonly added: readonly Bean[];
  /** Those of `added` that are not left to Nest. The others need no further check, and no wiring. */
  readonly involved: readonly Bean[];
  readonly findings: readonly Finding[];
}

/** Decides how the archives are wired. With `earlier`, they are lazily loaded modules that join a running application. */
export function deploy(
  { settings, archives, mock }: DeploymentInput,
  classes: ClassReader,
  earlier?: Deployment,
): DeployResult {
  const findings: Finding[] = [];
  const report: Report = (finding) => findings.push(finding);
  const allArchives = [...(earlier?.archives ?? []), ...archives];
  const extensions = extensionsOf(allArchives, classes, settings);
  if (earlier) classes.undoEditsOutside(earlier.archives);
  extensions?.enhanceArchives(archives, earlier, report);
  const discovery = discover(archives, earlier?.beans ?? [], settings, classes, report);
  if (extensions) {
    // Synthetic beans depend on which beans are enabled, and are then enabled with them. A trial run tells the first.
    const trial = () => {
      const ignore = () => undefined;
      const found = discover(archives, earlier?.beans ?? [], settings, classes, ignore);
      enable(archives, found, earlier, settings, ignore);
      return found.beans;
    };
    discovery.beans.push(...extensions.synthesize(earlier?.beans ?? [], trial, archives, report));
  }
  const enablement = enable(archives, discovery, earlier, settings, report);
  const added = discovery.beans;
  const deployment = assemble({
    settings,
    classes,
    enablement,
    archives: allArchives,
    beans: [...(earlier?.beans ?? []), ...added],
  });
  const { resolver, beans } = deployment;

  disableDanglingAliases(added, resolver);
  connect(added.filter(isEnabled), deployment, mock, report);
  for (const bean of added) Object.freeze(bean);
  const involved = added.filter((bean) => !isLeftToNest(bean));
  const enabled = involved.filter(isEnabled);

  checkBeanNames(beans, archives, resolver, report);
  checkAlternativesReplace(involved, deployment, report);
  checkModuleDecoratorsMatch(archives, deployment, report);
  for (const bean of enabled) checkVisibleObject(bean, deployment, report);
  for (const bean of enabled) checkPreload(bean, report);
  checkDurableObservers(involved, beans, report);
  checkStoredBeans(involved, beans, report);
  if (earlier) checkLateActivation(involved, earlier.beans, report);
  for (const bean of enabled) if (bean.role === 'decorator') checkDecoratorIsUsed(bean, beans, report);
  for (const bean of involved) checkBuiltTooEarly(bean, report);
  extensions?.validate(beans, report);
  return { deployment, added, involved, findings };
}

/** Deploys a class that Nest builds after start-up and outside its providers: middleware, or `ModuleRef.create()`. */
export function deployLatecomer(
  provider: ProviderSpec,
  archive: Archive,
  running: Deployment,
): Omit<DeployResult, 'involved'> & { bean: Bean } {
  const findings: Finding[] = [];
  const report: Report = (finding) => findings.push(finding);
  const { extensions } = running;
  extensions?.enhanceProvider(provider, archive, report);
  const bean = beanOfProvider(provider, archive, running.classes, report);
  const synthetic = extensions?.synthesizeOnDemand(running, bean, report) ?? [];
  const deployment = synthetic.length > 0 ? assemble({ ...running, beans: [...running.beans, ...synthetic] }) : running;
  const { model } = bean;
  if (bean.undiscovered !== undefined) checkUndiscovered(bean, deployment.classes, report);
  findings.push(...model.findings);
  if (model.annotated) checkProvidedClass(bean, report);
  const actsByItself =
    model.observers.length + model.producers.length > 0 || model.traits.conditions.length > 0 || model.vetoed;
  if (actsByItself && !deployment.beans.some((other) => other.model === model)) {
    report({
      code: 'misplaced-annotation',
      summary: `${bean.label} has observers, producers or conditions, which take effect only on a provider.`,
      fix: "Move them to a class in a module's providers.",
    });
  }
  const added = [...synthetic.filter(isEnabled), bean];
  connect(added, deployment, undefined, report);
  extensions?.validate([...deployment.beans, bean], report);
  return { bean: Object.freeze(bean), deployment, added, findings };
}

/** The deployment without a lazily loaded part that failed to start. */
export function withdraw(deployment: Deployment, failed: readonly Archive[]): Deployment {
  const archives = deployment.archives.filter((archive) => !failed.includes(archive));
  return assemble({
    ...deployment,
    archives,
    beans: deployment.beans.filter(({ archive }) => !failed.includes(archive)),
  });
}

function assemble(parts: Omit<Deployment, 'resolver' | 'planner' | 'extensions'>): Deployment {
  const { archives, beans, enablement, classes, settings } = parts;
  return Object.freeze({
    ...parts,
    resolver: new Resolver(beans),
    planner: new Planner(beans, enablement, classes, settings),
    extensions: extensionsOf(archives, classes, settings),
  });
}

/** Resolves the beans' injection points, plans their chains, and decides in which order they are built. */
function connect(
  enabled: readonly Bean[],
  { resolver, planner, beans }: Deployment,
  mock: DeploymentInput['mock'],
  report: Report,
): void {
  const decorateEvent = (point: Point) => decorationOfEvent(point, { planner }, report);
  const points = new PointResolver({ resolver, beans, mock, decorateEvent, report });
  const hasDecorators = beans.some(({ role }) => role === 'decorator');
  for (const bean of enabled) {
    points.resolveAll(bean);
    if (bean.form === 'alias' || (!hasDecorators && bean.form === 'class' && !bean.model.annotated)) continue;
    const { recipe } = bean.provider;
    // As with a factory, only the object will show which methods it has.
    const isUnseen = bean.form === 'value' && hidesItsClass(recipe);
    const type = bean.form === 'value' && !isUnseen ? classOf(recipe) : bean.model.type;
    if (bean.producer && bean.archive.mode !== 'none') bean.model.findings.forEach(report);
    bean.interception = planner.plan(isUnseen ? subjectOf(bean, { form: 'factory' }) : bean, type, report);
  }
  markDormant(enabled, points.displaced, resolver);
  detachStaleAliases(enabled, resolver);
  new ConstructionGraph(enabled, report).plan();
  for (const bean of enabled) checkCallbacksNotRequestBound(bean, report);
}

/** The decorators around the `Event` that a point gets. A decorator's own `Event` has none, or they would never end. */
export function decorationOfEvent(
  { owner, token, qualifiers }: Point,
  { planner }: Pick<Deployment, 'planner'>,
  report: Report,
): InterceptionPlan | undefined {
  const subject = { archive: owner.archive, role: 'bean', form: 'value', types: [token as Class] } as const;
  const qualified = { ...subject, qualifiers: [...orDefault(qualifiers), Any()] };
  return owner.role === 'decorator' ? undefined : planner.plan(qualified, undefined, report, () => true);
}
