import { durableIdOf } from '../deployment/final-checks.js';
import type { Observer } from '../deployment/model.js';
import type { Listener } from '../events/routes.js';
import type { Instance } from '../interception/target.js';
import { invokeCallback } from './production.js';
import type { Supply } from './supply.js';

export function listenerOf(observer: Observer, supply: Supply): Listener {
  const { bean, member, label } = observer;
  const { type, qualifiers, priority, during, key } = member;
  const isWrappedAsynchronously =
    bean.interception?.methods.some((method) => method.key === key && method.asynchronous) === true;
  return {
    label,
    type,
    qualifiers,
    priority,
    during,
    returnsPromise: member.returnsPromise || isWrappedAsynchronously,
    hears: member.background ? 'fireAsync' : 'fire',
    durableId: member.durable ? durableIdOf(observer) : undefined,
    receiver: directReceiver(observer, supply),
    key,
    notify: generalNotifier(observer, supply),
  };
}

/** The usual observer, a singleton's method that takes only the event, needs no lookup. */
function directReceiver({ bean, member, points }: Observer, { host }: Supply): Instance | undefined {
  const isSingleton = (bean.scope === 'singleton' || bean.scope === 'application') && !bean.requestBound;
  const receiver =
    isSingleton && !member.isStatic && points.length === 0
      ? (host.peek(bean)?.value as Instance | undefined)
      : undefined;
  return typeof receiver?.[member.key] === 'function' ? receiver : undefined;
}

function generalNotifier(observer: Observer, supply: Supply): Listener['notify'] {
  const { bean, member } = observer;
  const { contexts, host } = supply;
  const isListening = (): boolean => {
    if (member.isStatic) return true;
    if (bean.scope === 'contextual' && bean.scopeType) {
      const store = contexts.storeOf(bean.scopeType);
      return (member.ifExists ? store?.peek(bean) : store) !== undefined;
    }
    if (!bean.requestBound) return true;
    const context = contexts.request;
    return context !== undefined && (!member.ifExists || host.peek(bean, context) !== undefined);
  };
  return (payload, metadata) => (isListening() ? invokeCallback(supply, observer, payload, { metadata }) : undefined);
}
