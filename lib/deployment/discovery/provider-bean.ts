import { types } from 'node:util';
import { isAnnotation } from '../../annotations/annotation.js';
import { builtInTypeOf, nameOf, type Class } from '../../annotations/bean-type.js';
import { isPromise } from '../../helpers/promises.js';
import type { ClassModel } from '../classes/class-model.js';
import { pointSpecOf } from '../classes/point-spec.js';
import { unannotated, type ClassReader } from '../classes/read-class.js';
import type { Traits } from '../classes/traits.js';
import { belongsToNest, type Archive, type DependencySpec, type ProviderSpec } from '../input.js';
import type { Bean, BeanRole, ScopeKind } from '../model.js';
import type { Report } from '../problems/problem.js';
import { hasBeanDefiningAnnotation, hasNestClassDecorator, NOT_ANNOTATED } from './bean-defining.js';
import { newBean, pointsOf, restrictTypes, scopeKindOf, withAncestors } from './bean-facts.js';
import { FeaturelessBean } from './featureless-bean.js';
import { labelIn } from './naming.js';
import { classOfProvided } from './proxied-class.js';

const NEST_SCOPES = { singleton: 'singleton', transient: 'transient', request: 'nest-request' } as const;

/** The class of a promised value is known only later, and asking a proxy for its class would run its traps. */
export const hidesItsClass = (value: unknown): boolean => types.isProxy(value) || types.isPromise(value);

/** The class that Nest would build, or that the token promises. */
function classBehind({ form, recipe, token, role }: ProviderSpec, classes: ClassReader): Class | undefined {
  if (form === 'class') return recipe as Class;
  const promised = typeof token === 'function' && form !== 'alias' ? token : undefined;
  if (form !== 'value' || isPromise(recipe) || belongsToNest(role)) return promised;
  return classOfProvided(recipe, classes.read(promised).annotated, classes) ?? promised;
}

export function beanOfProvider(provider: ProviderSpec, archive: Archive, classes: ClassReader, report: Report): Bean {
  return FeaturelessBean.of(provider, archive, classes) ?? beanOfAnyProvider(provider, archive, classes, report);
}

function beanOfAnyProvider(provider: ProviderSpec, archive: Archive, classes: ClassReader, report: Report): Bean {
  const { token, form, override } = provider;
  const actual = classBehind(provider, classes);
  const promised = typeof token === 'function' && form !== 'alias' ? token : undefined;
  // An override, or an unannotated value, stands in for the class that its token or former provider names.
  const standsIn = override !== undefined || (form === 'value' && !classes.read(actual).annotated);
  const declared = standsIn ? (override?.replaced ?? promised ?? actual) : actual;
  const named = form === 'class' && !override ? actual : token;
  const label = typeof named === 'function' ? labelIn(archive, named) : nameOf(named);
  if (form === 'class' && isAnnotation(actual)) reportUncalled(actual.annotationType.name, archive, report);

  const ofDeclared = classes.read(declared);
  const ofActual = actual === declared ? ofDeclared : classes.read(actual);
  const lacking = whyUndiscovered(provider, archive, ofDeclared);
  const isDecorated = lacking === NOT_ANNOTATED && hasNestClassDecorator(ofDeclared);
  const undiscovered = isDecorated ? undefined : lacking;
  const ownTokenOnly = undiscovered !== undefined || override?.synthetic === true;
  // `identity` gives the types and qualifiers by which it is found, and `behaviour` the methods that it really has.
  const identity = ownTokenOnly ? withoutAnnotations(ofDeclared) : ofDeclared;
  const behaviour = undiscovered === undefined ? ofActual : withoutAnnotations(ofActual);
  const model = behaviour.annotated || form === 'class' ? behaviour : identity;
  const traits = override ? traitsOfOverride(identity.traits, model.traits, form) : identity.traits;
  const specs = pointSpecs(provider, model);

  const role = roleOf(provider, identity, ownTokenOnly);
  // What a test puts in the place of a bean brings its own scope, and a value has none.
  const scopeType = form === 'value' || (override && form !== 'class') ? undefined : model.traits.scope;
  const allTypes = withAncestors([declared, token, override ? undefined : actual, ...traits.implemented]);
  const bean = newBean({
    label,
    archive,
    provider,
    form: form === 'alias' && provider.role === 'enhancer' ? 'factory' : form,
    role,
    declared,
    model,
    traits,
    scope: scopeOf(provider, role, scopeType, specs),
    scopeType,
    types: ownTokenOnly || form === 'alias' ? [token] : restrictTypes(allTypes, traits, label, report),
    undiscovered,
  });
  bean.points = pointsOf(bean, specs);
  return bean;
}

/** An override has the traits of the bean that it replaces. But `@Preload()` goes with the scope, which is its own. */
function traitsOfOverride(replaced: Traits, own: Traits, form: ProviderSpec['form']): Traits {
  const hasContexts = own.scope !== undefined && scopeKindOf(own.scope) === 'contextual';
  const preload = form === 'class' && (own.preload || (replaced.preload && hasContexts));
  return preload === replaced.preload ? replaced : { ...replaced, preload };
}

const withoutAnnotations = (model: ClassModel): ClassModel => (model.annotated ? unannotated(model.type) : model);

function whyUndiscovered(provider: ProviderSpec, archive: Archive, model: ClassModel): string | undefined {
  const { role, form, token, recipe, override } = provider;
  if (belongsToNest(role)) return 'belongs to Nest';
  if (archive.mode === 'none') return `is in ${archive.name}, whose discovery mode is none`;
  if (role === 'module') return model.annotated ? undefined : 'is a module';
  const isCustom = form !== 'class' || token !== recipe || override !== undefined;
  const isDiscovered = isCustom || role === 'created' || archive.mode === 'all' || hasBeanDefiningAnnotation(model);
  return isDiscovered ? undefined : NOT_ANNOTATED;
}

function roleOf({ role }: ProviderSpec, identity: ClassModel, ownTokenOnly: boolean): BeanRole {
  if (role === 'controller' || role === 'enhancer' || role === 'created') return 'entry';
  return ownTokenOnly ? 'plain' : identity.role;
}

function scopeOf(
  provider: ProviderSpec,
  role: BeanRole,
  scopeType: object | undefined,
  specs: readonly DependencySpec[],
): ScopeKind {
  if (provider.role === 'created') return 'transient';
  if (provider.form === 'value') return 'singleton';
  if (role === 'decorator') return 'dependent';
  if (scopeType) return scopeKindOf(scopeType);
  // Nest cannot tell a transient provider where it is injected, so one that asks is built as a dependent bean.
  const needsItsPoint = () =>
    role === 'interceptor' || specs.some(({ token }) => builtInTypeOf(token) === 'InjectionPoint');
  return provider.lifetime === 'transient' && needsItsPoint() ? 'dependent' : NEST_SCOPES[provider.lifetime];
}

/** Nest's dependencies with the class's annotations laid over them, and the points that only annotations declare. */
function pointSpecs({ form, dependencies }: ProviderSpec, model: ClassModel): readonly DependencySpec[] {
  if (form !== 'class' || !model.annotated) return dependencies;
  const { constructorMarks, propertyMarks } = model;
  const known = new Map(dependencies.map((dependency) => [dependency.position, dependency]));
  const declare = (position: DependencySpec['position'], token: DependencySpec['token'], optional = false) => {
    if (!known.has(position)) known.set(position, { position, token, optional, forward: false });
  };
  // Without emitted types Nest would pass too few arguments, and say nothing.
  const emitted = Reflect.hasMetadata('design:paramtypes', model.type as Class);
  const arity = Math.max(
    emitted ? 0 : (model.type?.length ?? 0),
    ...[...constructorMarks.keys()].map((index) => index + 1),
  );
  for (let index = 0; index < arity; index++) declare(index, undefined);
  const optionalKeys = (Reflect.getMetadata('optional:properties_metadata', model.type as Class) ?? []) as unknown[];
  for (const [key, marks] of propertyMarks) declare(key, marks.emitted, optionalKeys.includes(key));

  return [...known.values()].map((dependency) => {
    const { position } = dependency;
    return pointSpecOf(
      dependency,
      typeof position === 'number' ? constructorMarks.get(position) : propertyMarks.get(position),
    );
  });
}

function reportUncalled(name: string, archive: Archive, report: Report): void {
  report({
    code: 'misplaced-annotation',
    summary: `@${name} was used without being called on a class in ${archive.name}, and has replaced that class.`,
    fix: `Write @${name}(TheType).`,
  });
}
