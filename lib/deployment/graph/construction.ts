import { NONE } from '../../helpers/collections.js';
import { isPromise } from '../../helpers/promises.js';
import { bindsSelfCalls, hasLifecycleCallbacks } from '../classes/class-model.js';
import { hidesItsClass } from '../discovery/provider-bean.js';
import { locate } from '../labels.js';
import { isShared, type Bean, type Construction } from '../model.js';
import type { Report } from '../problems/problem.js';
import { disputablePointsOf } from '../resolution/resolve-points.js';
import { componentsOf, pathFrom } from './components.js';
import { edgesOf, isBuiltByLibrary, lookupEdgesOf, type Edge } from './edges.js';
import { checkRequestBound } from './request-bound.js';

const NO_BEANS: ReadonlySet<Bean> = new Set();

/** Creates it if need be. A bean with a `construction` is built by the library, and one without by Nest alone. */
function constructionOf(bean: Bean): Construction {
  return (bean.construction ??= {
    prerequisites: NONE,
    lateInterceptors: NO_BEANS,
    early: NO_BEANS,
    referencedEarly: false,
  });
}

/** Only the settled value tells whether its class carries bindings. */
const isPromisedValue = ({ form, undiscovered, provider }: Bean): boolean =>
  form === 'value' && undiscovered === undefined && isPromise(provider.recipe);

/** Whether building the bean takes anything that Nest would not do by itself. */
function needsLibrary(bean: Bean): boolean {
  const { scope, model, form } = bean;
  if (form === 'alias') return false;
  return (
    form === 'producer' ||
    hasLifecycleCallbacks(model) ||
    bean.dormant ||
    bean.traits.autoClose ||
    bean.interception !== undefined ||
    (scope !== 'singleton' && scope !== 'transient' && scope !== 'nest-request') ||
    (form === 'class' && model.propertyMarks.size > 0) ||
    (model.annotated && form === 'value' && hidesItsClass(bean.provider.recipe)) ||
    // Another application may have changed the object for its own interceptors.
    (form === 'value' && bindsSelfCalls(model)) ||
    disputablePointsOf(bean).some((point) => !point.leftToNest)
  );
}

/** Deeper than this, a bean is left to the full analysis, which cannot overflow the stack. */
const MOST_DEPTH = 500;

/** Leaves out the beans from which no cycle, lookup, promised value or `Scope.REQUEST` can be reached, which most are. */
function needingOrder(beans: readonly Bean[]): Bean[] {
  const known = new Map<Bean, boolean>();
  const isSimple = (bean: Bean, depth: number): boolean => {
    const verdict = known.get(bean);
    if (verdict !== undefined || depth > MOST_DEPTH) return verdict ?? false;
    known.set(bean, false);
    if (bean.scope === 'nest-request' || bean.requestBound || isPromisedValue(bean)) return false;
    for (const target of bean.undisputed ?? NONE) if (!isSimple(target, depth + 1)) return false;
    for (const { injection } of disputablePointsOf(bean)) {
      if (injection.kind === 'lookup' || (injection.kind === 'bean' && !isSimple(injection.bean, depth + 1)))
        return false;
    }
    // Only a bean that the library builds has needs other than its points' single beans.
    if (bean.construction && !edgesOf(bean).every(({ to }) => isSimple(to, depth + 1))) return false;
    known.set(bean, true);
    return true;
  };
  return beans.filter((bean) => !isSimple(bean, 0));
}

/** Decides which beans the library helps to build, what each must wait for, and how cycles are broken. */
export class ConstructionGraph {
  private readonly edges = new Map<Bean, readonly Edge[]>();

  /** Those that may be in a cycle or bound to a request. The others need no ordering. */
  private readonly beans: readonly Bean[];

  constructor(
    private readonly all: readonly Bean[],
    private readonly report: Report,
  ) {
    for (const bean of all) if (needsLibrary(bean)) constructionOf(bean);
    this.beans = needingOrder(all);
    for (const bean of this.beans) this.edges.set(bean, edgesOf(bean));
    // Nest waits for a promised value only if something injects it, and so must we.
    for (const edges of this.edges.values())
      for (const { to } of edges) if (isPromisedValue(to) && this.edges.has(to)) constructionOf(to);
  }

  plan(): void {
    const components = componentsOf(this.beans, (bean) => this.successors(bean, this.edges));
    for (const members of components) this.markRequestBound(members);
    for (const bean of this.beans) checkRequestBound(bean, this.edgesFrom(bean), this.report);
    for (const members of components) if (this.isCycle(members)) this.breakCycle(members);
    this.orderLookups();
    for (const bean of this.all) if (bean.construction) bean.construction.prerequisites = this.prerequisitesOf(bean);
  }

  private edgesFrom(bean: Bean): readonly Edge[] {
    return this.edges.get(bean) ?? NONE;
  }

  private successors(bean: Bean, within: { has(bean: Bean): boolean }): Bean[] {
    const found: Bean[] = [];
    for (const { to } of this.edgesFrom(bean)) if (within.has(to)) found.push(to);
    return found;
  }

  private isCycle(members: readonly Bean[]): boolean {
    return members.length > 1 || members.some((bean) => this.edgesFrom(bean).some(({ to }) => to === bean));
  }

  private cyclesAmong(members: readonly Bean[]): Bean[][] {
    const within = new Set(members);
    return componentsOf(members, (bean) => this.successors(bean, within)).filter((component) =>
      this.isCycle(component),
    );
  }

  private markRequestBound(members: readonly Bean[]): void {
    const isBound = members.some(
      (bean) => bean.scope === 'nest-request' || this.edgesFrom(bean).some(({ to }) => to.requestBound),
    );
    // A contextual bean that depends on Scope.REQUEST is an error. It stays unmarked, or its consumers would each get one too.
    if (isBound) for (const bean of members) bean.requestBound = bean.scope !== 'contextual';
  }

  /** Drops the needs that only order beans, then those that an early reference can meet, and reports what is left. */
  private breakCycle(members: readonly Bean[]): void {
    this.cut(members, (from, { soft, to }) => {
      if (soft && to.role === 'interceptor' && from.scope !== 'contextual')
        constructionOf(from).lateInterceptors = new Set(constructionOf(from).lateInterceptors).add(to);
      return soft;
    });
    for (const cycle of this.cyclesAmong(members)) {
      if (cycle.some(({ construction }) => construction)) {
        this.cut(cycle, (from, edge) => this.referEarly(from, edge));
        for (const remaining of this.cyclesAmong(cycle)) this.reportCycle(remaining);
        this.orderCallbacks(cycle);
      } else if (!cycle.some(({ points }) => points.some(({ forward, optional }) => forward || optional)))
        this.reportCycle(cycle);
    }
  }

  private cut(members: readonly Bean[], shouldCut: (from: Bean, edge: Edge) => boolean): void {
    const within = new Set(members);
    for (const from of members)
      this.edges.set(
        from,
        this.edgesFrom(from).filter((edge) => !within.has(edge.to) || !shouldCut(from, edge)),
      );
  }

  /** Nest does not wait for a provider that has a forward reference, so such a bean may be referred to early too. */
  private referEarly(from: Bean, { to, point }: Edge): boolean {
    const isForward = point?.forward === true || to.points.some(({ forward }) => forward);
    if (!point || !isShared(to) || !(to.scope === 'application' || isForward)) return false;
    constructionOf(from).early = new Set(constructionOf(from).early).add(to);
    constructionOf(to).referencedEarly = true;
    return true;
  }

  /** A bean with callbacks still waits for what it refers to early, unless that closes the cycle again. */
  private orderCallbacks(members: readonly Bean[]): void {
    const within = new Set(members);
    const successors = (bean: Bean) => this.successors(bean, within);
    for (const from of members.filter(({ model }) => hasLifecycleCallbacks(model))) {
      for (const to of from.construction?.early ?? NONE) {
        if (to === from || pathFrom(to, successors, (bean) => bean === from).length > 0) continue;
        this.edges.set(from, [...this.edgesFrom(from), { to, soft: true, point: undefined }]);
      }
    }
  }

  /** Builds what a lookup gives before its holder, unless that closes a cycle or spreads Nest's `Scope.REQUEST`. */
  private orderLookups(): void {
    const lookups = new Map<Bean, Edge[]>();
    for (const bean of this.beans) {
      const edges = lookupEdgesOf(bean).filter(({ to }) => !to.requestBound);
      if (edges.length > 0) lookups.set(bean, edges);
    }
    if (lookups.size === 0) return;
    for (const [bean, edges] of lookups) this.edges.set(bean, [...this.edgesFrom(bean), ...edges]);
    for (const cycle of this.cyclesAmong(this.beans))
      this.cut(cycle, (from, edge) => lookups.get(from)?.includes(edge) === true);
  }

  private reportCycle(members: readonly Bean[]): void {
    const within = new Set(members);
    const start = this.beans.find((bean) => within.has(bean)) as Bean;
    const successors = (bean: Bean) => this.successors(bean, within);
    const path = pathFrom(start, successors, (bean) => bean === start);
    const product = path.find((bean, index) => bean.producer && bean.producer.declaring === path[index + 1]);
    this.report({
      code: 'circular-dependency',
      summary: `These beans each need the next to be built first: ${path.map(({ label }) => label).join(' -> ')}.`,
      details: { In: path.slice(1).map(locate) },
      fix: product
        ? `Make ${product.label} static or @ApplicationScoped(), or move it to a class that does not need its product.`
        : 'Give one of them a normal scope such as @ApplicationScoped(), or fetch one later through @Lookup().',
    });
  }

  /** The beans that Nest builds, looking through those that the library will build on the way. */
  private prerequisitesOf(bean: Bean): Bean[] {
    const prerequisites = new Set<Bean>();
    const walked = new Set([bean]);
    for (const from of walked) {
      for (const { to, point } of this.edges.get(from) ?? edgesOf(from)) {
        const nestSupplies =
          from === bean && bean.scope !== 'contextual' && point !== undefined && bean.points.includes(point);
        if (isBuiltByLibrary(to) || (to.scope === 'transient' && !nestSupplies && !to.requestBound)) walked.add(to);
        else prerequisites.add(to);
      }
    }
    return [...prerequisites];
  }
}
