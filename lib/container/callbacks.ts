import type { Key } from '../annotations/bean-type.js';
import { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import { callbacksDue } from '../contexts/stored/passivation.js';
import { takesNoContext } from '../deployment/chains/planner.js';
import type { ClassModel } from '../deployment/classes/class-model.js';
import type { Bean } from '../deployment/model.js';
import { remember } from '../helpers/collections.js';
import { logFailure } from '../helpers/log.js';
import { NEST_START_HOOKS, NEST_STOP_HOOKS } from '../helpers/nest-hooks.js';
import { andThen, attempt, inOrder, settled, type Eventually } from '../helpers/promises.js';
import { interceptLifecycle } from '../interception/lifecycle-invocation.js';
import { callMethod, type AnyObject, type Target } from '../interception/target.js';
import type { Container } from './container.js';

type Moment = 'postConstruct' | 'preDestroy';

function callbacksAt(moment: Moment, bean: Bean, model: ClassModel, instance: AnyObject): readonly Key[] {
  const marked = model.callbacks[moment];
  if (bean.role === 'interceptor') return marked.filter((key) => takesNoContext(model.type, key));
  if (!bean.dormant) return marked;
  // Nest does not know of a displaced bean that a lookup has built after all.
  const hooks = moment === 'postConstruct' ? NEST_START_HOOKS : NEST_STOP_HOOKS;
  return [...marked, ...hooks.filter((hook) => typeof instance[hook] === 'function')];
}

/** Makes every call, and then throws the first failure, for interceptors to see. Later ones are logged. */
function despiteFailures(
  { label }: Bean,
  keys: readonly Key[],
  call: (key: Key) => Eventually<void>,
): Eventually<void> {
  const failures: unknown[] = [];
  const note = (error: unknown): void => {
    if (failures.push(error) > 1) logFailure(`Destroying ${label} failed`, error);
  };
  return andThen(
    inOrder(keys, (key) => attempt(() => call(key), note)),
    () => {
      if (failures.length > 0) throw failures[0];
    },
  );
}

/** Runs `@PostConstruct()`, and once that has succeeded arranges for `@PreDestroy()`. */
export function runLifecycleCallbacks(
  container: Container,
  bean: Bean,
  model: ClassModel,
  instance: AnyObject,
  target: Target | undefined,
  lifetime: Lifetime,
): Eventually<void> {
  const { callbacks } = model;
  // Most scoped beans have none, and are built for every request.
  if (!target && !bean.dormant && callbacks.postConstruct.length + callbacks.preDestroy.length === 0) return undefined;
  const runner = (moment: Moment): (() => Eventually<void>) | undefined => {
    const keys = callbacksAt(moment, bean, model, instance);
    const links = target?.plan?.[moment] ?? [];
    if (keys.length + links.length === 0) return undefined;
    const call = (key: Key) => settled(callMethod(instance, key, []));
    const own = () => (moment === 'postConstruct' ? inOrder(keys, call) : despiteFailures(bean, keys, call));
    return target ? () => interceptLifecycle(target, links, [], own) : own;
  };
  const [postConstruct, preDestroy] = callbacksDue(lifetime, instance, runner('postConstruct'), runner('preDestroy'));
  const arm = () => preDestroy && lifetime.onEnd(bean.label, preDestroy);
  const started = postConstruct && container.contexts.withinRequest(postConstruct);
  return started ? started.then(arm) : arm();
}

const CLOSERS: readonly Key[] = ['close', Symbol.asyncDispose, Symbol.dispose];

/** The beans that have yet to let go of an object, once for each time that they have given it out. */
const closingBeans = new WeakMap<object, Bean[]>();

/** An object that several beans share, such as one value under two tokens, is closed when the last of them ends. */
function closingOf(bean: Bean, instance: AnyObject, closer: Key): () => Eventually<void> {
  const beans = remember(closingBeans, instance, () => []);
  beans.push(bean);
  return () => {
    beans.splice(beans.indexOf(bean), 1);
    return beans.every((other) => other === bean) ? settled(callMethod(instance, closer, [])) : undefined;
  };
}

/** Gives effect to `@AutoClose()`. As the newest thing that the object owns, it runs after the object's own callback. */
export function closeWhenDestroyed(bean: Bean, managed: ManagedInstance, lifetime: Lifetime): ManagedInstance {
  const instance = managed.instance as AnyObject | null | undefined;
  const closer = CLOSERS.find((key) => typeof instance?.[key] === 'function');
  if (closer) new Lifetime(lifetime).onEnd(bean.label, closingOf(bean, instance as AnyObject, closer));
  return managed;
}
