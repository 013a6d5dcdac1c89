import { formatAnnotation, includesAll } from '../../annotations/annotation.js';
import { lineageOf, nameOf, type Class } from '../../annotations/bean-type.js';
import { delegateOf } from '../chains/wrapped-methods.js';
import type { Planner } from '../chains/planner.js';
import type { ClassModel } from '../classes/class-model.js';
import type { ClassReader } from '../classes/read-class.js';
import { locate } from '../labels.js';
import type { Bean } from '../model.js';
import type { Finding } from '../problems/problem.js';
import { annotationsLeftOnTypes, hasOneInstance } from './token-annotations.js';

/**
 * Finds the annotations that do nothing because of how a class is provided. A bean is modelled on what its provider shows
 * at deployment, and `type` is the class that its object really has. `object` is given unless the container constructs it.
 */
export function checkProvidedObject(
  bean: Bean,
  type: Class | undefined,
  object: object | undefined,
  { classes, planner }: { classes: ClassReader; planner: Planner },
): Finding[] {
  if (bean.producer || bean.undiscovered !== undefined) return [];
  const model = classes.read(type);
  const findings = annotationsLeftOnTypes(bean, type, classes);
  if (!type) return findings;
  const inert = (summary: string, fix: string, subject = type.name) =>
    findings.push({ code: 'inert-annotation', severity: 'warning', subject, alsoNamed: [bean.label], summary, fix });

  const ignored = model.annotated ? ignoredBy(bean, model).join(' and ') : '';
  if (bean.provider.override) {
    if (ignored)
      inert(
        `A test overrides ${locate(bean)} with a ${type.name}, which takes its place as it was declared, so its own ${ignored} will have no effect.`,
        `Remove what it does not need, or list ${type.name} in the testing module's providers.`,
      );
    return findings;
  }
  if (ignored)
    inert(
      `The ${bean.form === 'value' ? 'promise' : 'factory'} of ${locate(bean)} made a ${type.name}, a class unknown at deployment, so its ${ignored} will have no effect.`,
      `Provide it under its own class, { provide: ${type.name}, useFactory }, and add the other token with useExisting.`,
    );
  if (!object) return findings;

  const { scope } = model.traits;
  if (bean.form === 'value' && scope && !hasOneInstance(scope))
    inert(
      `@${scope.name}() on ${type.name} has no effect on ${locate(bean)}, which is one fixed value.`,
      'Provide the class, or a factory.',
      bean.label,
    );
  const unset = [...model.propertyMarks.keys()].filter((key) => Reflect.get(object, key) === undefined);
  if (unset.length > 0 && model.role !== 'decorator')
    inert(
      `Nothing is injected into ${unset.map((key) => `${type.name}.${String(key)}`).join(', ')}, as the object of ${locate(bean)} is made by your own code.`,
      'Provide the class, or set the field where you make the object.',
    );
  for (const decorator of decoratorsMissedBy(bean, type, planner))
    inert(
      `${decorator.label} does not decorate the ${type.name} of ${locate(bean)}, whose class was unknown at deployment.`,
      `Provide it under its own class, { provide: ${type.name}, useFactory }, and add the other token with useExisting.`,
    );
  return findings;
}

/** A test's override is there whatever its class's conditions say, and lives as its own provider does. */
function ignoredBy(bean: Bean, model: ClassModel): string[] {
  const { traits } = model;
  if (model === bean.model && traits === bean.traits) return [];
  const isUnknown = model !== bean.model;
  const isSwitchedOn = bean.provider.override !== undefined;
  const lacking = bean.traits.typed ? [] : traits.implemented.filter((type) => !bean.types.includes(type));
  return [
    model.observers.some(({ key }) => !bean.model.observers.some((other) => other.key === key)) && 'observers',
    isUnknown && model.producers.length > 0 && 'producers',
    !includesAll(bean.qualifiers, traits.qualifiers) && traits.qualifiers.map(formatAnnotation).join(' '),
    lacking.length > 0 && `@Implements(${lacking.map(nameOf).join(', ')})`,
    traits.autoClose && !bean.traits.autoClose && '@AutoClose()',
    !isSwitchedOn && bean.form !== 'value' && traits.scope !== bean.model.traits.scope && 'scope',
    !isSwitchedOn && (traits.alternative || traits.conditions.length > 0) && 'conditions',
    !isSwitchedOn && traits.specializes && '@Specializes()',
    model.role !== 'bean' && model.role !== bean.role && `role as ${model.role}`,
  ].filter((what) => what !== false);
}

function decoratorsMissedBy(bean: Bean, type: Class, planner: Planner): Bean[] {
  if (planner.enabledIn(bean.archive, 'decorator').length === 0 || bean.traits.typed) return [];
  const isMissed = (decorator: Bean) => !bean.types.some((known) => known === delegateOf(decorator)?.token);
  return planner
    .decoratorsOf({ ...bean, types: lineageOf(type) })
    .map((enabled) => enabled.bean)
    .filter(isMissed);
}
