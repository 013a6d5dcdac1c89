import type { TypeArgument } from '../../annotations/annotation.js';
import { isForwardReference, tokenOf, type BeanType } from '../../annotations/bean-type.js';
import { Delegate, InjectAll, Lookup, TransientReference } from '../../annotations/markers.js';
import { isQualifier, Named } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import type { DependencySpec } from '../input.js';
import type { Report } from '../problems/problem.js';
import { hasType } from './bindings.js';

export type PointKind = 'single' | 'all' | 'lookup' | 'delegate';

/** What a parameter or property asks for. */
export interface PointSpec extends DependencySpec {
  readonly kind: PointKind;
  readonly qualifiers: readonly Annotation[];
  /** Written with `@TransientReference()`. */
  readonly shortLived: boolean;
}

/** What CDI annotations add to Nest's view of a parameter or property. */
export interface PointMarks {
  readonly kind: PointKind;
  readonly qualifiers: readonly Annotation[];
  readonly shortLived: boolean;
  readonly type: TypeArgument<BeanType> | undefined;
}

const KINDS = new Map<object, PointKind>([
  [InjectAll, 'all'],
  [Lookup, 'lookup'],
  [Delegate, 'delegate'],
]);

/** A parameter has no `propertyName`, since its name does not exist at run time. */
export function readQualifiers(
  annotations: readonly Annotation[],
  where: string,
  report: Report,
  propertyName?: string,
): Annotation[] {
  return annotations.filter(isQualifier).flatMap((qualifier) => {
    if (qualifier.annotationType !== Named || qualifier.members !== undefined) return [qualifier];
    if (propertyName !== undefined) return [Named(propertyName)];
    report({
      code: 'misplaced-annotation',
      summary: "@Named() on a parameter has no name to ask for, since a parameter's name does not exist at run time.",
      details: { At: [where] },
      fix: "Write the name: @Named('theName').",
    });
    return [];
  });
}

export function readPointMarks(
  annotations: readonly Annotation[],
  where: string,
  report: Report,
  propertyName?: string,
): PointMarks {
  const kinds = annotations.filter(({ annotationType }) => KINDS.has(annotationType));
  if (kinds.length > 1) {
    report({
      code: 'conflicting-annotations',
      summary: `${where} has both ${kinds.map(({ annotationType }) => `@${annotationType.name}`).join(' and ')}.`,
      fix: 'Keep one.',
    });
  }
  const [chosen] = kinds;
  return {
    kind: (chosen && KINDS.get(chosen.annotationType)) ?? 'single',
    qualifiers: readQualifiers(annotations, where, report, propertyName),
    shortLived: hasType(annotations, TransientReference),
    type: chosen?.members as TypeArgument<BeanType> | undefined,
  };
}

export function pointSpecOf(dependency: DependencySpec, marks: PointMarks | undefined): PointSpec {
  const { position, optional } = dependency;
  const explicit = marks?.type?.given === true || marks?.kind === 'all' || marks?.kind === 'lookup';
  return {
    position,
    optional,
    token: explicit ? tokenOf(marks.type?.type) : dependency.token,
    forward: dependency.forward || isForwardReference(marks?.type?.type),
    kind: marks?.kind ?? 'single',
    qualifiers: marks?.qualifiers ?? NONE,
    shortLived: marks?.shortLived ?? false,
  };
}
