import type { ClassModel } from '../deployment/classes/class-model.js';
import { locate } from '../deployment/labels.js';
import type { Bean, Enabled } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';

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
