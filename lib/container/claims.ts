import { locate } from '../deployment/labels.js';
import type { Bean } from '../deployment/model.js';
import { deploymentErrorOf, type Finding } from '../deployment/problems/problem.js';
import { processWide } from '../helpers/process-wide.js';

interface Claimant {
  readonly isClosed: boolean;
}

interface Claim {
  readonly application: WeakRef<Claimant>;
  readonly changes: boolean;
}

const claims = processWide('claims:1', () => new WeakMap<object, readonly Claim[]>());

/**
 * Notes that an application uses an object whose methods carry bindings. One that `changes` it, to intercept its
 * self-calls, must have it alone: the others would run that one's interceptors.
 */
export function claim(application: Claimant, bean: Bean, object: object, changes: boolean): void {
  const others = (claims.get(object) ?? []).filter((other) => {
    const holder = other.application.deref();
    return holder !== application && holder?.isClosed === false;
  });
  const isTaken = others.some((other) => changes || other.changes);
  if (isTaken || (changes && !Object.isExtensible(object))) throw deploymentErrorOf([unmanageable(bean, isTaken)]);
  claims.set(object, [...others, { application: new WeakRef(application), changes }]);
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
