import type { Report } from '../../problems/problem.js';
import { NONE } from '../collections.js';
import { locate } from '../labels.js';
import type { Bean, Construction } from '../model.js';
import { componentsOf, cycleThrough } from './components.js';
import { edgesOf, isBuiltByLibrary, type Edge } from './edges.js';
import { checkRequestBound } from './request-bound.js';

function manage(bean: Bean): Construction {
  return (bean.construction ??= {
    prerequisites: NONE,
    lateInterceptors: new Set(),
    early: new Set(),
    referencedEarly: false,
  });
}

/** Whether building the bean takes anything that Nest would not do by itself. */
function needsLibrary(bean: Bean): boolean {
  const { scope, model, form } = bean;
  if (form === 'alias') return false;
  const hasCallbacks = model.callbacks.postConstruct.length + model.callbacks.preDestroy.length > 0;
  return (
    form === 'producer' ||
    hasCallbacks ||
    bean.dormant ||
    bean.interception !== undefined ||
    (scope !== 'singleton' && scope !== 'transient' && scope !== 'nest-request') ||
    (form === 'class' && model.propertyMarks.size > 0) ||
    bean.points.some((point) => !point.leftToNest)
  );
}

/** Decides which beans the library helps to build, what each must wait for, and how cycles are broken. */
export class ConstructionGraph {
  private readonly edges = new Map<Bean, readonly Edge[]>();

  constructor(
    private readonly beans: readonly Bean[],
    private readonly report: Report,
  ) {
    for (const bean of beans) {
      this.edges.set(bean, edgesOf(bean));
      if (needsLibrary(bean)) manage(bean);
    }
  }

  plan(): void {
    const components = componentsOf(this.beans, (bean) => this.successors(bean, this.edges));
    for (const members of components) this.markRequestBound(members);
    for (const bean of this.beans) checkRequestBound(bean, this.edgesFrom(bean), this.report);
    for (const members of components) if (this.isCycle(members)) this.untangle(members);
    for (const bean of this.beans) if (bean.construction) bean.construction.prerequisites = this.prerequisitesOf(bean);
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
    // A contextual bean that would be bound gets an error, which should not repeat for all above it.
    if (isBound) for (const bean of members) bean.requestBound = bean.scope !== 'contextual';
  }

  private untangle(members: readonly Bean[]): void {
    this.cut(members, (from, { soft, to }) => {
      if (soft && to.role === 'interceptor' && from.scope !== 'contextual') manage(from).lateInterceptors.add(to);
      return soft;
    });
    for (const cycle of this.cyclesAmong(members)) {
      if (cycle.some(({ construction }) => construction)) {
        this.cut(cycle, (from, edge) => this.referEarly(from, edge));
        for (const remaining of this.cyclesAmong(cycle)) this.reportCycle(remaining);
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
    const isSingleton = (to.scope === 'singleton' || to.scope === 'application') && !to.requestBound;
    const isForward = point?.forward === true || to.points.some(({ forward }) => forward);
    if (!point || !isSingleton || !(to.scope === 'application' || isForward)) return false;
    manage(from).early.add(to);
    manage(to).referencedEarly = true;
    return true;
  }

  private reportCycle(members: readonly Bean[]): void {
    const within = new Set(members);
    const start = this.beans.find((bean) => within.has(bean)) as Bean;
    const path = cycleThrough(start, (bean) => this.successors(bean, within));
    this.report({
      code: 'circular-dependency',
      summary: `These beans each need the next to be built first: ${path.map(({ label }) => label).join(' -> ')}.`,
      details: { In: path.slice(1).map(locate) },
      fix: 'Give one of them a normal scope such as @ApplicationScoped(), or fetch one later through @Lookup().',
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
