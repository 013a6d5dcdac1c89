import type { Key } from '../annotations/bean-type.js';
import { takesNoContext } from '../deployment/chains/planner.js';
import type { ClassModel } from '../deployment/classes/class-model.js';
import type { Bean } from '../deployment/model.js';
import { interceptLifecycle } from '../interception/lifecycle-invocation.js';
import { callMethod, type Instance, type Target } from '../interception/target.js';
import { attempt, inOrder, settled, type Eventually } from '../lifecycle/eventually.js';
import { NEST_START_HOOKS, NEST_STOP_HOOKS } from '../lifecycle/hooks.js';
import type { Lifetime } from '../lifecycle/lifetime.js';
import type { Supply } from './supply.js';

type Moment = 'postConstruct' | 'preDestroy';

function callbacksAt(moment: Moment, bean: Bean, model: ClassModel, instance: Instance): readonly Key[] {
  const marked = model.callbacks[moment];
  if (bean.role === 'interceptor') return marked.filter((key) => takesNoContext(model.type, key));
  if (!bean.dormant) return marked;
  // Nest does not know of a displaced bean that a lookup has built after all.
  const hooks = moment === 'postConstruct' ? NEST_START_HOOKS : NEST_STOP_HOOKS;
  return [...marked, ...hooks.filter((hook) => typeof instance[hook] === 'function')];
}

/** Runs `@PostConstruct()`, and once that has succeeded arranges for `@PreDestroy()`. */
export function startUp(
  supply: Supply,
  bean: Bean,
  model: ClassModel,
  instance: Instance,
  target: Target | undefined,
  lifetime: Lifetime,
): Eventually<void> {
  const runner = (moment: Moment): (() => Eventually<void>) | undefined => {
    const keys = callbacksAt(moment, bean, model, instance);
    const links = target?.plan?.[moment] ?? [];
    if (keys.length + links.length === 0) return undefined;
    const own = () => inOrder(keys, (key) => settled(callMethod(instance, key, [])));
    return target ? () => interceptLifecycle(target, links, [], own) : own;
  };
  const [postConstruct, preDestroy] = [runner('postConstruct'), runner('preDestroy')];
  const arm = () => preDestroy && lifetime.onEnd(bean.label, preDestroy);
  const started = postConstruct && supply.contexts.withinRequest(postConstruct);
  return started ? started.then(arm) : arm();
}

/** If creation fails, what was built for it is destroyed, and the error goes to whoever asked. */
export function orRelease<T>(lifetime: Lifetime, create: () => Eventually<T>): Eventually<T> {
  return attempt(create, (error) => {
    void lifetime.end();
    throw error;
  });
}
