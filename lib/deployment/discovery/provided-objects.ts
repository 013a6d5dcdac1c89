import { formatAnnotation, includesAll } from '../../annotations/annotation.js';
import { lineageOf, nameOf, type Class, type Key } from '../../annotations/bean-type.js';
import { delegateOf } from '../chains/wrapped-methods.js';
import { subjectOf, type Planner } from '../chains/planner.js';
import type { ClassModel } from '../classes/class-model.js';
import type { ClassReader } from '../classes/read-class.js';
import { locate } from '../labels.js';
import type { Bean } from '../model.js';
import { inertOn, type Finding } from '../problems/problem.js';
import { targetsOf } from '../resolution/resolve-points.js';
import { nameOfTargetExtending } from './proxied-class.js';
import { annotationsLeftOnTypes, hasOneInstance } from './token-annotations.js';

/** The parts of a deployment that these checks read. */
export interface Surroundings {
  readonly beans: readonly Bean[];
  readonly classes: ClassReader;
  readonly planner: Planner;
}

/**
 * Finds the annotations that do nothing because of how a class is provided. A bean is modelled on what its provider shows
 * at deployment, and `type` is the class that its object really has. `object` is given unless the container constructs it.
 */
export function checkProvidedObject(
  bean: Bean,
  type: Class | undefined,
  object: object | undefined,
  deployment: Surroundings,
): Finding[] {
  const { classes, planner } = deployment;
  if (bean.producer || bean.undiscovered !== undefined) return [];
  const model = classes.read(type);
  const findings = annotationsLeftOnTypes(bean, type, classes);
  if (!type) return findings;
  const inert = (summary: string, fix: string, subject = type.name) =>
    findings.push({ ...inertOn(subject), alsoNamed: [bean.label], summary, fix });

  const ignored = model.annotated
    ? [...ignoredBy(bean, model), ...ignoredOnDouble(bean, model, object, deployment)].join(' and ')
    : '';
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
  const unset = unsetOf(object, [...model.propertyMarks.keys()]);
  if (unset.length > 0 && model.role !== 'decorator')
    inert(
      `Nothing is injected into ${unset.map((key) => `${type.name}.${String(key)}`).join(', ')}, as the object of ${locate(bean)} is made by your own code.`,
      'Provide the class, or set the field where you make the object.',
    );
  for (const decorator of decoratorsMissedBy(bean, type, planner))
    findings.push(missedDecorator(decorator, bean, type.name));
  return findings;
}

/** Finds the decorators that miss a proxy which has not been asked for its class, and runs none of its traps. */
export function checkUnaskedProxy(bean: Bean, proxy: object, { planner }: Surroundings): Finding[] {
  if (bean.producer || bean.undiscovered !== undefined || bean.provider.override || bean.traits.typed) return [];
  return planner.enabledIn(bean.archive, 'decorator').flatMap(({ bean: decorator }) => {
    const base = delegateOf(decorator)?.token;
    if (typeof base !== 'function' || !decoratorsMissedBy(bean, base, planner).includes(decorator)) return [];
    // A proxy around an injected bean leads to that bean's decorators.
    if (bean.points.flatMap((point) => targetsOf(point)).some(({ types }) => types.includes(base))) return [];
    const name = nameOfTargetExtending(base, proxy);
    return name === undefined ? [] : missedDecorator(decorator, bean, name);
  });
}

function missedDecorator(decorator: Bean, bean: Bean, className: string): Finding {
  return {
    ...inertOn(className),
    alsoNamed: [bean.label],
    summary: `${decorator.label} does not decorate the ${className} of ${locate(bean)}, whose class was unknown at deployment.`,
    fix: `Provide it under its own class, { provide: ${className}, useFactory }, and add the other token with useExisting.`,
  };
}

const unsetOf = (object: object, keys: readonly Key[]): Key[] =>
  keys.filter((key) => Reflect.get(object, key) === undefined);

/**
 * An object that a test makes is meant to do without the scope and the injected fields of what it replaces, which it
 * often inherits. Only those that its class adds were written to be used. A value is one object whatever its scope.
 */
function ignoredOnDouble(
  bean: Bean,
  model: ClassModel,
  object: object | undefined,
  { beans, classes }: Surroundings,
): string[] {
  const { override, token } = bean.provider;
  if (!override || !object || model.role === 'decorator') return [];
  const replaced = override.synthetic ? beans.filter(({ types }) => types.includes(token)) : [bean];
  const originals = replaced.map(({ declared }) => classes.read(declared));
  const scopes = [...originals.map(({ traits }) => traits.scope), ...replaced.map(({ scopeType }) => scopeType)];
  const { scope } = model.traits;
  const losesScope = bean.form === 'factory' && scope && !hasOneInstance(scope) && !scopes.includes(scope);
  const added = [...model.propertyMarks.keys()].filter((key) => !originals.some((one) => one.propertyMarks.has(key)));
  return [
    ...(losesScope ? [`@${scope.name}()`] : []),
    ...unsetOf(object, added).map((key) => `injection into ${String(key)}`),
  ];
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
    !isSwitchedOn && traits.preload && !bean.traits.preload && '@Preload()',
    model.contextOf !== undefined && model.contextOf !== bean.model.contextOf && '@ContextOf()',
    !isSwitchedOn && traits.specializes && '@Specializes()',
    model.role !== 'bean' && model.role !== bean.role && `role as ${model.role}`,
  ].filter((what) => what !== false);
}

function decoratorsMissedBy(bean: Bean, type: Class, planner: Planner): Bean[] {
  if (planner.enabledIn(bean.archive, 'decorator').length === 0 || bean.traits.typed) return [];
  const isMissed = (decorator: Bean) => !bean.types.some((known) => known === delegateOf(decorator)?.token);
  return planner
    .decoratorsOf(subjectOf(bean, { types: lineageOf(type) }))
    .map((enabled) => enabled.bean)
    .filter(isMissed);
}
