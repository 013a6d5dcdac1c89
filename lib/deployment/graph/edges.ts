import { NONE } from '../../helpers/collections.js';
import type { Bean, InterceptionPlan, Point } from '../model.js';
import { targetsOf } from '../resolution/resolve-points.js';

/** A bean needs `to` in order to be built. With a `soft` edge it is only better to build `to` first, so a cycle drops it. */
export interface Edge {
  readonly to: Bean;
  readonly soft: boolean;
  readonly point: Point | undefined;
}

/** The library builds it on demand, so Nest has no instance to wait for. */
export function isBuiltByLibrary({ scope, dormant }: Bean): boolean {
  return scope === 'dependent' || dormant;
}

/** What the library builds takes the current request from its own context, and not from Nest. */
export function takesCurrentRequest(owner: Bean, target: Bean): boolean {
  const isPerRequest = owner.scope === 'contextual' || (owner.scope === 'dependent' && owner.role === 'bean');
  return isPerRequest && target.provider.role === 'request';
}

export function edgesOf(bean: Bean): readonly Edge[] {
  if (bean.form === 'alias') return NONE;
  // A contextual bean is built on first use, long after start-up.
  const soft = bean.scope === 'contextual';
  const edges: Edge[] = [];
  const addPoints = (points: readonly Point[], isSoft: boolean): void => {
    for (const point of points) {
      if (point.injection.kind === 'event') addWrappers(point.injection.decoration);
      for (const to of targetsOf(point)) if (!takesCurrentRequest(bean, to)) edges.push({ to, soft: isSoft, point });
    }
  };
  const addWrappers = (plan: InterceptionPlan | undefined): void => {
    if (!plan) return;
    const atCreation = [...plan.aroundConstruct, ...plan.postConstruct].map((link) => link.interceptor);
    plan.interceptors.forEach(({ bean: to }, index) =>
      edges.push({ to, soft: soft || !atCreation.includes(index), point: undefined }),
    );
    for (const { bean: to } of plan.decorators) edges.push({ to, soft, point: undefined });
  };

  addPoints(bean.points, soft);
  addWrappers(bean.interception);
  const { producer } = bean;
  if (producer) {
    const needsInstance = !producer.member.isStatic || producer.disposer?.member.isStatic === false;
    if (needsInstance) edges.push({ to: producer.declaring, soft: soft || producer.member.isStatic, point: undefined });
    addPoints(producer.disposer?.points ?? NONE, true);
  }
  return edges;
}

/** Edges to what the bean's lookups would give. Those are built first, so `get()` works at once, and destroyed later. */
export function lookupEdgesOf({ points }: Bean): Edge[] {
  return points.flatMap(({ injection }) =>
    injection.kind === 'lookup' ? injection.beans.map((to) => ({ to, soft: true, point: undefined })) : [],
  );
}

/** The beans that Nest has to build before it can build this one, once the deployment has broken the cycles. */
export function awaitedBy(bean: Bean): readonly Bean[] {
  return bean.construction?.prerequisites ?? edgesOf(bean).map(({ to }) => to);
}

/** The beans that it is built from, and those that its lookups can give. */
export const usableBy = (bean: Bean): Bean[] => [...edgesOf(bean), ...lookupEdgesOf(bean)].map(({ to }) => to);
