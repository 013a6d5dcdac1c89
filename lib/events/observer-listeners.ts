import type { Container } from '../container/container.js';
import { invokeCallback } from '../container/members.js';
import { preloadedBeansBehind } from '../container/scoped-instances.js';
import { durableIdOf } from '../deployment/durable-observers.js';
import { isShared, type Bean, type Observer } from '../deployment/model.js';
import { targetsOf } from '../deployment/resolution/resolve-points.js';
import { NONE } from '../helpers/collections.js';
import { andThen } from '../helpers/promises.js';
import { callMethod, type AnyObject } from '../interception/target.js';
import type { Listener, Shortcut } from './listener.js';

export function listenerOf(observer: Observer, container: Container): Listener {
  const { bean, member, label } = observer;
  const { type, qualifiers, priority, during, key } = member;
  const isWrappedAsynchronously =
    bean.interception?.methods.some((method) => method.key === key && method.asynchronous) === true;
  const preloaded = preloadedFor(observer, container);
  const shortcut = preloaded.length > 0 ? undefined : shortcutTo(observer, container);
  return {
    label,
    type,
    qualifiers,
    priority,
    during,
    returnsPromise: member.returnsPromise || isWrappedAsynchronously,
    hears: member.background ? 'fireAsync' : 'fire',
    durableId: member.durable ? durableIdOf(observer) : undefined,
    shortcut,
    notify: shortcut ? (payload) => callIfPresent(shortcut, payload) : generalNotifier(observer, container, preloaded),
  };
}

/** Nothing tells which events a handler will fire, so an observer in the sender's contexts preloads for itself. */
function preloadedFor({ bean, member, points }: Observer, { scoped }: Container): readonly Bean[] {
  if (!scoped.hasPreloads || member.background) return NONE;
  return preloadedBeansBehind([...(member.isStatic ? [] : [bean]), ...points.flatMap((point) => targetsOf(point))]);
}

function shortcutTo({ bean, member, points }: Observer, { nest }: Container): Shortcut | undefined {
  if (!isShared(bean) || member.isStatic || points.length > 0) return undefined;
  const receiver = nest.peek(bean)?.value as AnyObject | undefined;
  return receiver && { receiver, key: member.key };
}

/** The method is looked up each time, so that a test can spy on it. A test's stand-in for the bean need not have it. */
const callIfPresent = ({ receiver, key }: Shortcut, payload: unknown): unknown =>
  typeof receiver[key] === 'function' ? callMethod(receiver, key, [payload]) : undefined;

function generalNotifier(observer: Observer, container: Container, preloaded: readonly Bean[]): Listener['notify'] {
  const { bean, member } = observer;
  const { contexts, nest } = container;
  const isListening = (): boolean => {
    if (member.isStatic) return true;
    if (bean.scope === 'contextual' && bean.scopeType) {
      const store = contexts.storeOf(bean.scopeType);
      return (member.ifExists ? store?.peek(bean) : store) !== undefined;
    }
    if (!bean.requestBound) return true;
    const context = contexts.request;
    return context !== undefined && (!member.ifExists || nest.peek(bean, context) !== undefined);
  };
  return (payload, metadata) => {
    if (!isListening()) return undefined;
    const invoke = () => invokeCallback(container, observer, payload, { metadata });
    const request = preloaded.length > 0 ? contexts.request : undefined;
    return request?.hasPassedGuards && request.isOpen ? andThen(container.scoped.preload(preloaded), invoke) : invoke();
  };
}
