import { finalize, isObservable, tap } from 'rxjs';
import { isPromise } from '../helpers/promises.js';
import type { InvocationContext } from './invocation-context.js';

export type OutcomeHooks = Parameters<InvocationContext['proceedWith']>[0];

export function reportOutcome(call: { proceed(): unknown }, hooks: OutcomeHooks): unknown {
  const succeed = (value: unknown): unknown => {
    try {
      hooks.onResult?.(value);
      return value;
    } finally {
      hooks.onFinally?.();
    }
  };
  const fail = (error: unknown): never => {
    try {
      hooks.onError?.(error);
      throw error;
    } finally {
      hooks.onFinally?.();
    }
  };

  let result: unknown;
  try {
    result = call.proceed();
  } catch (error) {
    return fail(error);
  }
  if (isPromise(result)) return result.then(succeed, fail);
  if (!isObservable(result)) return succeed(result);
  return result.pipe(
    tap({ next: (value) => hooks.onResult?.(value), error: (error) => hooks.onError?.(error) }),
    finalize(() => hooks.onFinally?.()),
  );
}
