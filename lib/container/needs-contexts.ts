import { ApplicationScoped, isContextEvent } from '../annotations/scopes.js';
import { Conversation } from '../contexts/conversation.js';
import { reachableFrom } from '../deployment/graph/components.js';
import { takesCurrentRequest } from '../deployment/graph/edges.js';
import type { Bean, Point } from '../deployment/model.js';
import { dependenciesOf, targetsOf } from '../deployment/resolution/resolve-points.js';

/** Whether the bean works only if requests have contexts. An application with no such bean never pays for them. */
export function needsContexts(bean: Bean): boolean {
  const { scope, requestBound, observers } = bean;
  if (scope === 'contextual' || dependenciesOf(bean).some(({ token }) => token === Conversation)) return true;
  if (requestBound && (observers.length > 0 || [bean, ...transientsOf(bean)].some(mayNeedDestroying))) return true;

  // Only a bean that the library builds can take a lookup or the current request.
  if (!bean.construction && observers.length === 0) return false;

  const reachesRequest = (point: Point) =>
    point.injection.kind === 'lookup'
      ? point.injection.beans.some((target) => target.requestBound)
      : targetsOf(point).some((target) => takesCurrentRequest(bean, target));
  return (
    bean.points.some(reachesRequest) ||
    observers.some(
      ({ member, points: parameters }) =>
        member.qualifiers.some((qualifier) => isContextEvent(qualifier) && qualifier.members !== ApplicationScoped) ||
        parameters.some((point) => targetsOf(point).some((target) => target.requestBound)),
    )
  );
}

function mayNeedDestroying({ model, traits, producer, interception, points }: Bean): boolean {
  const ownsDependents = (point: Point) =>
    point.kind === 'lookup' || targetsOf(point).some((target) => target.scope === 'dependent');
  return (
    model.callbacks.preDestroy.length > 0 ||
    traits.autoClose ||
    producer?.disposer !== undefined ||
    interception !== undefined ||
    points.some(ownsDependents)
  );
}

/** The transient providers that Nest builds along with each instance of the bean. */
export function transientsOf(bean: Bean): Bean[] {
  const transientsIn = ({ points }: Bean) => points.flatMap(targetsOf).filter(({ scope }) => scope === 'transient');
  return [...reachableFrom([bean], transientsIn)].slice(1);
}
