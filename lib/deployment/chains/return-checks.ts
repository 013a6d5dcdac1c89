import { types } from 'node:util';
import { isPrimitiveType, lineageOf, nameOf, type Class } from '../../annotations/bean-type.js';
import { recordOf } from '../../annotations/record.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import { emittedReturnType, isAsynchronous, returnsNothing, sourceOf, type MethodInfo } from '../classes/methods.js';
import type { ApplicationSettings } from '../input.js';
import type { MethodPlan } from '../model.js';
import type { Report } from '../problems/problem.js';
import { labelOf, type ChainedMethod } from './chain-checks.js';
import { isAwaitedByNest, isKnownSynchronous } from './known-libraries.js';

/**
 * An asynchronous interceptor gives the caller of a synchronous method a promise: `false` becomes truthy, and a refusal
 * comes after the caller has carried on. Reports what the code shows, and returns what is left for the calls to check.
 */
export function checkReturned(
  chained: ChainedMethod,
  asyncInterceptor: string | undefined,
  interceptsSelfCalls: boolean,
  settings: ApplicationSettings,
  report: Report,
): MethodPlan['resultCheck'] {
  const { className, key, method, model } = chained;
  if (!method || isAsynchronous(method.holder, key) || isAwaitedByContainer(chained, method, settings)) return 'none';
  const emitted = emittedReturnType(method.holder, key) as Class | undefined;
  const isUntyped = emitted === undefined || emitted === Object;
  const label = labelOf(chained);
  const isOwnBinding = Boolean(model.methodMarks.get(key)?.bindings.length);
  const fix = `Make the method async, ${isOwnBinding ? '' : 'exempt it with @NoClassInterceptors(), '}or keep the interceptor synchronous with proceedWith().`;

  if (asyncInterceptor !== undefined && isPrimitiveType(emitted)) {
    report({
      code: 'async-interceptor',
      summary: `${label} returns a ${nameOf(emitted).toLowerCase()}, but the asynchronous ${asyncInterceptor} would make its callers get a promise, which is always truthy.`,
      fix,
    });
    return 'none';
  }
  if (isAwaitedByNest(model.type, key, method)) return 'none';
  if (asyncInterceptor === undefined) {
    // A union such as `boolean | Promise<boolean>` is emitted as Object, and its callers do wait.
    if (emitted === undefined) return 'observed';
    return isPrimitiveType(emitted) ? 'declared' : 'none';
  }

  const warning = { code: 'async-interceptor', severity: 'warning', subject: label, alsoNamed: [className] } as const;
  if (isKnownSynchronous(model.type, key, method.holder)) {
    const base = (method.holder.constructor as Class).name;
    report({
      ...warning,
      subject: className,
      alsoNamed: [label],
      summary: `${className} inherits synchronous methods from ${base}, but the asynchronous ${asyncInterceptor} would make their callers get promises.`,
      details: { On: [label] },
      fix: 'Write the binding on the methods that need it, or keep the interceptor synchronous with proceedWith().',
    });
    return 'none';
  }
  const consequence = surpriseOf(method, emitted);
  if (consequence === undefined || !(interceptsSelfCalls || isMeantForCallers(chained, method)))
    return isUntyped ? 'observed' : 'none';
  report({
    ...warning,
    summary: `${label} returns ${consequence[0]}, but the asynchronous ${asyncInterceptor} would make its callers ${consequence[1]}.`,
    fix,
  });
  return 'none';
}

function isAwaitedByContainer(
  { key, model }: ChainedMethod,
  method: MethodInfo,
  settings: ApplicationSettings,
): boolean {
  const { producers, observers, disposers, callbacks } = model;
  return (
    NEST_HOOKS.has(key) ||
    [...callbacks.postConstruct, ...callbacks.preDestroy].includes(key) ||
    [...producers, ...observers, ...disposers].some((member) => member.key === key) ||
    settings.isHandler(method.implementation)
  );
}

/** What the method certainly returns, and what a promise in its place does to callers. */
function surpriseOf({ implementation }: MethodInfo, emitted: Class | undefined): [string, string] | undefined {
  if (types.isGeneratorFunction(implementation)) return ['a generator', 'get a promise, which cannot be iterated'];
  if (emitted === undefined || emitted === Object)
    return returnsNothing(implementation) ? ['nothing', 'carry on before it has run or been refused'] : undefined;
  const prototype: unknown = emitted.prototype;
  const isThenable = typeof prototype === 'object' && prototype !== null && 'then' in prototype;
  return isThenable ? undefined : [`the type ${emitted.name}`, 'get a promise instead'];
}

/** `private` leaves no trace, so a method that its class calls, or that an unannotated base class has, may be a helper. */
function isMeantForCallers({ key, model: { type } }: ChainedMethod, { holder }: MethodInfo): boolean {
  if (!type || (holder !== type.prototype && !recordOf(holder.constructor as Class))) return false;
  return !lineageOf(type).some((declaring) => sourceOf(declaring).includes(`this.${String(key)}(`));
}
