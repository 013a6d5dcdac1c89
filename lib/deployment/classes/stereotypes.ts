import { definitionOf, formatAnnotation, kindOf, type SomeAnnotationType } from '../../annotations/annotation.js';
import { Alternative, Reserve } from '../../annotations/markers.js';
import { isQualifier, Named } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import { inertOn, type Report } from '../problems/problem.js';
import { hasType } from './bindings.js';
import { isStereotypeMarker } from './placement.js';

/** The stereotypes among `annotations`, and those that they include at any depth. */
export function stereotypesIn(annotations: readonly Annotation[]): SomeAnnotationType[] {
  const direct = annotations.filter((annotation) => kindOf(annotation) === 'stereotype');
  return [...new Set(direct.flatMap(({ annotationType: type }) => [type, ...stereotypesIn(includedIn(type))]))];
}

export const includedIn = (stereotype: SomeAnnotationType): readonly Annotation[] =>
  definitionOf(stereotype).includes ?? [];

export function includedAtAnyDepth(stereotype: SomeAnnotationType): Annotation[] {
  return [stereotype, ...stereotypesIn(includedIn(stereotype))].flatMap(includedIn);
}

export function checkStereotype(stereotype: SomeAnnotationType, report: Report): void {
  const refuse = (cause: string, fix: string) =>
    report({ code: 'invalid-stereotype', summary: `The stereotype @${stereotype.name} ${cause}.`, fix });
  const includes = includedIn(stereotype);

  const scopes = includes.filter((included) => kindOf(included) === 'scope');
  if (scopes.length > 1) refuse(`has two scopes: ${scopes.map(formatAnnotation).join(' and ')}`, 'Keep one.');
  if (hasType(includes, Alternative) && hasType(includes, Reserve)) {
    refuse('is both an alternative and a reserve', 'Keep one of Alternative() and Reserve().');
  }
  for (const included of includes) {
    if (included.annotationType === Named) {
      if (included.members === undefined) continue;
      refuse(`would give every bean the same name, ${formatAnnotation(included)}`, 'Write Named() with no argument.');
    } else if (isQualifier(included) || (kindOf(included) === 'marker' && !isStereotypeMarker(included))) {
      refuse(`includes ${formatAnnotation(included)}, which a stereotype cannot carry`, 'Write it on the beans.');
    }
  }
}

export function checkStereotypesOfProducer(
  stereotypes: readonly SomeAnnotationType[],
  where: string,
  report: Report,
): void {
  for (const { name } of stereotypes.filter((stereotype) => definitionOf(stereotype).decorators?.length)) {
    report({
      ...inertOn(where),
      alsoNamed: [name],
      summary: `The ordinary class decorators in @${name} have no effect on the producer ${where}.`,
      fix: 'Give producers a stereotype without them. If that is intended, name it in the allow option.',
    });
  }
}
