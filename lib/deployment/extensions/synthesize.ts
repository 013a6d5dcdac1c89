import { isAnnotation, matchKeyOf } from '../../annotations/annotation.js';
import { nameOf, tokenOf, type BeanType, type Token } from '../../annotations/bean-type.js';
import { fingerprintOf, identityOf, isPlainObject } from '../../annotations/members.js';
import { formatQualified, isQualifier } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import { UNKNOWN_CLASS } from '../classes/class-model.js';
import { keepWellPlaced } from '../classes/placement.js';
import { pointSpecOf } from '../classes/point-spec.js';
import type { ClassReader } from '../classes/read-class.js';
import { decapitalize } from '../classes/read-members.js';
import { checkStereotypesOfProducer } from '../classes/stereotypes.js';
import { NO_TRAITS, readTraits } from '../classes/traits.js';
import { DescribedPoint, requestOf } from '../described-point.js';
import { newBean } from '../discovery/bean-facts.js';
import { whyNotInEnvironment } from '../discovery/exclusion.js';
import { beanOfProducer, callbackOf } from '../discovery/member-beans.js';
import type { ApplicationSettings, Archive, ProviderSpec } from '../input.js';
import type { Bean, Producer } from '../model.js';
import type { Report } from '../problems/problem.js';
import { allPointsOf } from '../resolution/resolve-points.js';
import type { CdiExtension, Synthesis, SyntheticBean } from './api.js';
import { assertAnnotations, Phase, theExtension } from './phase.js';

/** What `addBean()` was given, checked. */
export interface Recipe {
  readonly extension: CdiExtension;
  readonly type: Token;
  readonly annotations: readonly Annotation[];
  readonly inject: readonly Token[];
  readonly create: (...injected: unknown[]) => unknown;
  readonly destroy: ((value: unknown) => unknown) | undefined;
}

const FIELDS = ['type', 'annotations', 'inject', 'create', 'destroy'];

/** Runs `synthesize()` on the points of the enabled beans. */
export function synthesize(
  extensions: readonly CdiExtension[],
  enabled: readonly Bean[],
  settings: ApplicationSettings,
  report: Report,
): Recipe[] {
  const points = enabled
    .filter(
      ({ archive, provider, producer }) =>
        archive.mode !== 'none' && !producer?.extension && (!archive.internal || provider.role === 'created'),
    )
    .flatMap(allPointsOf)
    .filter(({ kind, token }) => kind !== 'delegate' && token !== undefined)
    .map((point) => Object.freeze(Object.assign(new DescribedPoint(requestOf(point)), { optional: point.optional })));
  return extensions.flatMap((extension) => {
    const phase = new Phase(extension, 'synthesize');
    const recipes: Recipe[] = [];
    const synthesis: Synthesis = {
      ...phase.reporter(settings, report),
      points: [...points],
      addBean(bean) {
        phase.assertOpen();
        recipes.push(recipeOf(bean, extension));
      },
    };
    phase.run(synthesis, report);
    return recipes;
  });
}

function recipeOf(given: unknown, extension: CdiExtension): Recipe {
  const bean = Object(given) as Partial<Record<keyof SyntheticBean, unknown>>;
  const { annotations = NONE, inject = NONE, create, destroy } = bean;
  const unknown = isPlainObject(bean) ? Object.keys(bean).find((key) => !FIELDS.includes(key)) : undefined;
  if (unknown !== undefined)
    throw new TypeError(`addBean() has no field "${unknown}". Its fields are ${FIELDS.join(', ')}.`);
  if (typeof create !== 'function' || (destroy !== undefined && typeof destroy !== 'function'))
    throw new TypeError('addBean() needs a function for create, and for destroy if that is given.');
  if (!Array.isArray(annotations) || !Array.isArray(inject))
    throw new TypeError('addBean() takes arrays for annotations and inject.');
  assertAnnotations(annotations, 'the annotations of addBean()');
  return {
    extension,
    type: checkedToken(bean.type, 'The type'),
    annotations: [...(annotations as readonly Annotation[])],
    inject: inject.map((type, index) => checkedToken(type, `Entry ${index} in the inject`)),
    create: (create as Recipe['create']).bind(bean),
    destroy: (destroy as Recipe['destroy'])?.bind(bean),
  };
}

function checkedToken(type: unknown, what: string): Token {
  const token = tokenOf(type as BeanType | undefined);
  if (['function', 'string', 'symbol'].includes(typeof token) && !isAnnotation(token)) return token as Token;
  throw new TypeError(`${what} of addBean() is no class or token. If it is undefined, look for a circular import.`);
}

/** An extension that runs again adds its beans again. Those that exist go on, and only the others are new. */
export function withoutExisting(recipes: readonly Recipe[], existing: readonly Bean[]): Recipe[] {
  const counts = new Map<string, number>();
  for (const { producer } of existing) {
    const key = producer?.extension?.identity;
    if (key !== undefined) counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return recipes.filter((recipe) => {
    const key = identityOfRecipe(recipe);
    const left = counts.get(key) ?? 0;
    counts.set(key, left - 1);
    return left <= 0;
  });
}

function identityOfRecipe({ extension, type, annotations }: Recipe): string {
  const qualifiers = annotations.filter(isQualifier).map(matchKeyOf).sort();
  return [identityOf(extension), fingerprintOf(type), ...qualifiers].join();
}

/**
 * A synthetic bean is the product of a static producer, so that resolution, scopes and destruction need know nothing of
 * it. `home` is the module in which Nest keeps its instance.
 */
export function beanOfRecipe(
  recipe: Recipe,
  home: Archive,
  classes: ClassReader,
  { environment }: ApplicationSettings,
  report: Report,
): Bean {
  const { type, inject, create, destroy } = recipe;
  const { name } = recipe.extension;
  const label = `${formatQualified(recipe.annotations.filter(isQualifier), nameOf(type))} from ${theExtension(name)}`;
  const annotations = keepWellPlaced(recipe.annotations, 'a synthetic bean', label, report);
  const traits = readTraits(annotations, label, decapitalize(typeof type === 'string' ? type : nameOf(type)), report);
  keepWellPlaced(traits.bindings, 'a synthetic bean', label, report);
  checkStereotypesOfProducer(traits.stereotypes, label, report);

  const declaring = newBean({
    label,
    archive: home,
    provider: home.providers.find(({ role }) => role === 'module') as ProviderSpec,
    form: 'class',
    role: 'plain',
    model: UNKNOWN_CLASS,
    traits: NO_TRAITS,
    scope: 'singleton',
    types: NONE,
  });
  const declaringClass = Object.assign(class {}, { create, destroy });
  const member = { isStatic: true, declaringClass, type };
  const parameters = inject.map((token, position) =>
    pointSpecOf({ position, token, optional: false, forward: false }, undefined),
  );
  const extension = { name, identity: identityOfRecipe(recipe) };
  const bean = beanOfProducer(
    declaring,
    { ...member, key: 'create', parameters, isField: false, traits },
    classes,
    report,
    extension,
  );
  bean.disabled = whyNotInEnvironment(traits, environment);
  if (destroy) {
    const disposer = { ...member, key: 'destroy', parameters: NONE, index: 0, qualifiers: NONE };
    (bean.producer as Producer).disposer = { ...callbackOf(declaring, disposer), label: `destroy() of ${label}` };
  }
  return bean;
}
