import type { ClassModel } from '../deployment/classes/class-model.js';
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

/** What only deployment can give effect to, on a class that it could not know of. */
export function unforeseenAnnotations(bean: Bean, model: ClassModel): Finding[] {
  if (bean.form !== 'factory' || bean.provider.override || model === bean.model) return [];
  const [known, { traits }] = [bean.model, model];
  const missed = [
    model.observers.some(({ key }) => !known.observers.some((other) => other.key === key)) && 'observers',
    model.producers.length > 0 && 'producers',
    traits.qualifiers.length > 0 && 'qualifiers',
    traits.scope !== known.traits.scope && 'scope',
    (traits.alternative || traits.conditions.length > 0) && 'conditions',
    model.role !== known.role && `role as ${model.role}`,
  ].filter((what) => what !== false);
  if (missed.length === 0) return [];
  const name = model.type?.name ?? '';
  return [
    {
      code: 'inert-annotation',
      severity: 'warning',
      subject: name,
      summary: `The factory of ${locate(bean)} made a ${name}, a class unknown at deployment, so its ${missed.join(' and ')} will have no effect.`,
      fix: `Provide it under its own class, { provide: ${name}, useFactory }, and add the other token with useExisting.`,
    },
  ];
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
