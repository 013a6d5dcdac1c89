import { ApplicationScoped, isContextEvent } from '../annotations/scopes.js';
import { Conversation } from '../contexts/conversation.js';
import { takesCurrentRequest } from '../deployment/graph/edges.js';
import type { Bean, Point } from '../deployment/model.js';
import { targetsOf } from '../deployment/resolution/resolve-points.js';

/** Whether the bean works only if requests have contexts. An application with no such bean never pays for them. */
export function needsContexts(bean: Bean): boolean {
  const { scope, requestBound, observers, points, producer, model, interception } = bean;
  if (scope === 'contextual' || points.some(({ token }) => token === Conversation)) return true;
  const hasDestructor =
    model.callbacks.preDestroy.length > 0 ||
    producer?.disposer !== undefined ||
    (interception?.preDestroy.length ?? 0) > 0;
  const ownsDependents = (point: Point) =>
    point.kind === 'lookup' || targetsOf(point).some((target) => target.scope === 'dependent');
  if (
    requestBound &&
    (observers.length > 0 || hasDestructor || interception !== undefined || points.some(ownsDependents))
  )
    return true;

  const reachesRequest = (point: Point) =>
    point.injection.kind === 'lookup'
      ? point.injection.beans.some((target) => target.requestBound)
      : targetsOf(point).some((target) => takesCurrentRequest(bean, target));
  return (
    points.some(reachesRequest) ||
    observers.some(
      ({ member, points: parameters }) =>
        member.qualifiers.some((qualifier) => isContextEvent(qualifier) && qualifier.members !== ApplicationScoped) ||
        parameters.some((point) => targetsOf(point).some((target) => target.requestBound)),
    )
  );
}
