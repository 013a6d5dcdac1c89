import { lineageOf, nameOf, type Token } from '../../annotations/bean-type.js';
import { Any, Default, Named } from '../../annotations/qualifiers.js';
import { ApplicationScoped, Dependent, Singleton } from '../../annotations/scopes.js';
import type { Annotation } from '../../annotations/types.js';
import { compact, NONE } from '../../helpers/collections.js';
import { hasType } from '../classes/bindings.js';
import type { PointSpec } from '../classes/point-spec.js';
import type { Traits } from '../classes/traits.js';
import type { DependencySpec } from '../input.js';
import type { Bean, Injection, Point, ScopeKind } from '../model.js';
import type { Report } from '../problems/problem.js';

const DEFAULT = [Default()];
export const DEFAULT_AND_ANY = [Default(), Any()];
const UNRESOLVED: Injection = { kind: 'unresolved' };

function beanQualifiers(written: readonly Annotation[]): readonly Annotation[] {
  if (written.length === 0) return DEFAULT_AND_ANY;
  const isDefault = written.every(({ annotationType }) => annotationType === Named || annotationType === Any);
  return [...written, ...(isDefault ? [Default()] : []), ...(hasType(written, Any) ? [] : [Any()])];
}

/** A point or disposer with no qualifier asks for `@Default()`. */
export const orDefault = (qualifiers: readonly Annotation[]): readonly Annotation[] =>
  qualifiers.length > 0 ? qualifiers : DEFAULT;

/** The given types and their ancestors. */
export function withAncestors(tokens: readonly (Token | undefined)[]): readonly Token[] {
  const all: Token[] = [];
  for (const token of tokens) {
    if (token === undefined || all.includes(token)) continue;
    if (typeof token !== 'function') all.push(token);
    else for (const type of lineageOf(token)) if (!all.includes(type)) all.push(type);
  }
  return compact(all);
}

/** Applies `@Typed`, and checks it and the stereotypes' required types. */
export function restrictTypes(all: readonly Token[], traits: Traits, label: string, report: Report): readonly Token[] {
  if (!traits.typed && traits.requiredTypes.length === 0) return all;
  const lacks = (types: readonly Token[], type: Token) => type !== Object && !types.includes(type);
  for (const type of traits.typed?.filter((listed) => lacks(all, listed)) ?? NONE) {
    report({
      code: 'invalid-bean-type',
      summary: `@Typed on ${label} lists ${nameOf(type)}, which is not one of its types.`,
      details: { Types: [all.map(nameOf).join(', ')] },
      fix: `Extend ${nameOf(type)}, add @Implements(${nameOf(type)}), or take it out of @Typed.`,
    });
  }
  const types = traits.typed ?? all;
  for (const { type, stereotype } of traits.requiredTypes) {
    if (!lacks(types, type)) continue;
    report({
      code: 'invalid-bean-type',
      summary: `${label} is not a ${nameOf(type)}, which its stereotype @${stereotype.name} requires.`,
      fix: `Extend ${nameOf(type)}, or add @Implements(${nameOf(type)}).`,
    });
  }
  return types;
}

export function scopeKindOf(scope: object): ScopeKind {
  if (scope === Singleton) return 'singleton';
  if (scope === Dependent) return 'dependent';
  return scope === ApplicationScoped ? 'application' : 'contextual';
}

/** A dependency with no marks of ours asks for a single, unqualified bean. */
export function pointsOf(
  owner: Bean,
  specs: readonly (DependencySpec & Partial<PointSpec>)[],
  method?: Point['method'],
): readonly Point[] {
  if (specs.length === 0) return NONE;
  return specs.map(
    ({ position, token, optional, forward, kind = 'single', qualifiers = NONE, shortLived = false }) => ({
      owner,
      method,
      position,
      token,
      optional,
      forward,
      kind,
      qualifiers,
      shortLived,
      injection: UNRESOLVED,
      leftToNest: false,
    }),
  );
}

type Given = 'label' | 'archive' | 'provider' | 'form' | 'role' | 'model' | 'traits' | 'scope' | 'types';
type Optional = 'declared' | 'scopeType' | 'producer' | 'undiscovered' | 'disabled';

/** Every bean but a featureless one is made here, so that they have one shape, which keeps V8's reads fast. */
export function newBean(facts: Pick<Bean, Given> & Partial<Pick<Bean, Optional>>): Bean {
  return {
    label: facts.label,
    archive: facts.archive,
    provider: facts.provider,
    form: facts.form,
    role: facts.role,
    declared: facts.declared,
    model: facts.model,
    traits: facts.traits,
    scope: facts.scope,
    scopeType: facts.scopeType,
    producer: facts.producer,
    undiscovered: facts.undiscovered,
    types: facts.types,
    qualifiers: beanQualifiers(facts.traits.qualifiers),
    name: facts.traits.name,
    points: NONE,
    undisputed: undefined,
    observers: NONE,
    selection: undefined,
    disabled: facts.disabled,
    specializedBy: undefined,
    interception: undefined,
    dormant: false,
    requestBound: false,
    construction: undefined,
  };
}
