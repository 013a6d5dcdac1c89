import { locate } from '../deployment/labels.js';
import type { Bean, Enabled } from '../deployment/model.js';
import { deploymentErrorOf, type Finding } from '../deployment/problems/problem.js';
import { processWide } from '../helpers/process-wide.js';

export function undecoratedFunction(bean: Bean, decorators: readonly Enabled[]): Finding {
  return {
    code: 'inert-annotation',
    severity: 'warning',
    subject: bean.label,
    summary: `${locate(bean)} is a function, which cannot be decorated.`,
    details: { 'Left off': decorators.map((decorator) => decorator.bean.label) },
    fix: 'Provide an object whose methods call the function.',
  };
}

interface Use {
  readonly application: WeakRef<{ readonly isClosed: boolean }>;
  readonly changes: boolean;
}

const uses = processWide('claims:1', () => new WeakMap<object, readonly Use[]>());

/**
 * Notes that an application uses an object whose methods carry bindings. One that `changes` it, to intercept its
 * self-calls, must have it alone: the others would run that one's interceptors.
 */
export function checkExclusiveUse(
  application: { readonly isClosed: boolean },
  bean: Bean,
  object: object,
  changes: boolean,
): void {
  const others = (uses.get(object) ?? []).filter((other) => {
    const user = other.application.deref();
    return user !== application && user?.isClosed === false;
  });
  const isTaken = others.some((other) => changes || other.changes);
  if (isTaken || (changes && !Object.isExtensible(object))) throw deploymentErrorOf([unmanageable(bean, isTaken)]);
  uses.set(object, [...others, { application: new WeakRef(application), changes }]);
}

function unmanageable(bean: Bean, isTaken: boolean): Finding {
  return {
    code: 'unmanageable-instance',
    summary: `The object of ${locate(bean)} has a method with a binding, whose self-calls can be intercepted only by changing the object, but ${isTaken ? 'another running application has it' : 'it is frozen or sealed'}.`,
    fix: isTaken
      ? 'Make one for each application, with useFactory or useClass.'
      : 'Provide the class, or do not freeze the object.',
  };
}
