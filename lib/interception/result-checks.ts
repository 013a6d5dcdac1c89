import type { Class } from '../annotations/bean-type.js';
import { emittedReturnType, returnsNothing, type MethodInfo } from '../deployment/classes/methods.js';
import type { InterceptionPlan, MethodPlan } from '../deployment/model.js';
import { logger } from '../helpers/log.js';
import { isPromise } from '../helpers/promises.js';
import { kindOfResult } from '../helpers/result-kinds.js';
import { intercepted } from './invocation.js';
import type { Call } from './target.js';

/** How many calls of an untyped method must pass without a surprise, before the rest run unchecked. */
const TRIAL_CALLS = 20;

const NOT_FINISHED = 'a promise or a lazy result';

const REMEDY =
  "Make the method async, exempt it from its class's bindings with @NoClassInterceptors(), or keep the interceptor synchronous with proceedWith().";

const isPrimitive = (value: unknown): boolean => value !== undefined && Object(value) !== value;
function describeValue(value: unknown): string {
  if (typeof value === 'boolean') return 'a boolean';
  if (value === null) return 'null';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/**
 * Like `intercepted()`, but notices when the caller of a synchronous method gets a promise, which is always truthy and
 * whose refusal it will not wait for. This covers what start-up could not tell from the types.
 */
export function interceptedAndChecked(
  plan: InterceptionPlan,
  info: MethodInfo | undefined,
  method: MethodPlan,
  finish: Call,
): Call {
  const { type } = plan;
  if (!info || method.resultCheck === 'none') return intercepted(plan, method, finish);
  const watching = (watch: (result: unknown) => void): Call =>
    intercepted(plan, method, {
      run(target, args) {
        const result = finish.run(target, args);
        watch(result);
        return result;
      },
    });
  const label = `${type?.name ?? ''}.${String(method.key)}`;
  let isLogged = false;
  const log = (returned: string): void => {
    if (isLogged) return;
    isLogged = true;
    logger.error(
      `[async-interceptor] ${label} returned ${returned}, but an asynchronous interceptor makes its callers get a promise, which is always truthy. ${REMEDY}`,
    );
  };
  const refuse = (promise: Promise<unknown>, returned: string): never => {
    // Nobody will get the promise, and its rejection must not end the process.
    promise.catch(() => undefined);
    throw new TypeError(
      `[async-interceptor] ${label} returns ${returned}, but an interceptor gave its caller a promise, which is always truthy. ${REMEDY}`,
    );
  };

  const emitted = emittedReturnType(info.holder, method.key) as Class | undefined;
  if (method.resultCheck === 'declared') {
    const chain = intercepted(plan, method, finish);
    return {
      run(target, args) {
        const result = chain.run(target, args);
        return isPromise(result) ? refuse(result, `a ${emitted?.name.toLowerCase() ?? ''}`) : result;
      },
    };
  }
  if (method.asynchronous) {
    // Whoever wrote a base class did not expect the interceptor, so there any finished result is a surprise.
    const isInherited = info.holder !== type?.prototype;
    return watching((result) => {
      if (
        isPrimitive(result) ||
        (isInherited && result !== undefined && !['promise', 'thenable'].includes(kindOfResult(result)))
      )
        log(describeValue(result));
    });
  }

  /** What the method returned last, if that was a primitive or is not finished. */
  let last: string | undefined;
  let wasPromised = false;
  const watched = watching((result) => {
    last = isPrimitive(result) ? describeValue(result) : kindOfResult(result) === 'value' ? undefined : NOT_FINISHED;
    if (wasPromised && isPrimitive(result)) log(describeValue(result));
  });
  let remaining = TRIAL_CALLS;
  const chain = intercepted(plan, method, finish);
  const unchecked = chain.run;
  chain.run = (target, args) => {
    last = undefined;
    const result = watched.run(target, args);
    const returned = last as string | undefined;
    // A boolean may be a permission, so its method stays on trial.
    if (returned !== 'a boolean' && --remaining === 0) chain.run = unchecked;
    if (!isPromise(result) || returned === NOT_FINISHED) return result;
    if (returned === 'a boolean') return refuse(result, returned);
    wasPromised = true;
    const surprise = returned ?? (returnsNothing(info.implementation) ? 'nothing' : undefined);
    if (surprise) log(surprise);
    return result;
  };
  return chain;
}
