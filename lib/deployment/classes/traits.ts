import {
  definitionOf,
  findAnnotation,
  formatAnnotation,
  kindOf,
  matchKeyOf,
  type SomeAnnotationType,
} from '../../annotations/annotation.js';
import { tokenOf, type BeanType, type Token } from '../../annotations/bean-type.js';
import {
  Alternative,
  AutoClose,
  IfEnvironment,
  Implements,
  Preload,
  Priority,
  Reserve,
  Specializes,
  Typed,
  UnlessEnvironment,
} from '../../annotations/markers.js';
import { isQualifier, Named } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import { compact, NONE } from '../../helpers/collections.js';
import type { Report } from '../problems/problem.js';
import { effectiveBindings, hasType, isBinding } from './bindings.js';
import { checkStereotype, includedIn, stereotypesIn } from './stereotypes.js';

/** What the annotations on a class or producer say of the bean, with stereotypes unfolded. */
export interface Traits {
  /** As written, without the implied `@Default` and `@Any`. */
  readonly qualifiers: readonly Annotation[];
  readonly name: string | undefined;
  readonly scope: SomeAnnotationType | undefined;
  readonly alternative: boolean;
  readonly reserve: boolean;
  readonly specializes: boolean;
  readonly autoClose: boolean;
  readonly preload: boolean;
  readonly priority: number | undefined;
  readonly stereotypes: readonly SomeAnnotationType[];
  readonly bindings: readonly Annotation[];
  readonly implemented: readonly Token[];
  readonly typed: readonly Token[] | undefined;
  readonly requiredTypes: readonly { readonly type: Token; readonly stereotype: SomeAnnotationType }[];
  /** `@IfEnvironment` and `@UnlessEnvironment`. */
  readonly conditions: readonly Annotation[];
}

export const NO_TRAITS: Traits = {
  qualifiers: NONE,
  name: undefined,
  scope: undefined,
  alternative: false,
  reserve: false,
  specializes: false,
  autoClose: false,
  preload: false,
  priority: undefined,
  stereotypes: NONE,
  bindings: NONE,
  implemented: NONE,
  typed: undefined,
  requiredTypes: NONE,
  conditions: NONE,
};

export function readTraits(written: readonly Annotation[], where: string, defaultName: string, report: Report): Traits {
  const stereotypes = stereotypesIn(written);
  for (const stereotype of stereotypes) checkStereotype(stereotype, report);
  const implied = stereotypes.flatMap(includedIn);
  const all = [...written, ...implied];

  /** The one written on the bean, else the one that its stereotypes agree on. */
  const single = (what: string, test: (annotation: Annotation) => boolean): Annotation | undefined => {
    const own = written.filter(test);
    const [first, ...others] = own.length > 0 ? own : implied.filter(test);
    const rival = first && others.find((other) => matchKeyOf(other) !== matchKeyOf(first));
    if (rival) {
      const origin = own.length > 0 ? 'has' : 'gets from its stereotypes';
      report({
        code: 'conflicting-annotations',
        summary: `${where} ${origin} more than one ${what}: ${formatAnnotation(first)} and ${formatAnnotation(rival)}.`,
        fix: `Write exactly one ${what} on ${where}.`,
      });
    }
    return first;
  };
  const tokens = (types: unknown, annotation: string): Token[] =>
    (types as readonly BeanType[]).flatMap((type) => {
      const token = tokenOf(type);
      if (token === undefined) reportUndefinedType(`@${annotation} on ${where}`, report);
      return token ?? [];
    });
  const ofType = (type: object) => all.filter((annotation) => annotation.annotationType === type);

  const [alternative, reserve] = [hasType(all, Alternative), hasType(all, Reserve)];
  if (alternative && reserve) {
    report({
      code: 'conflicting-annotations',
      summary: `${where} is both an alternative and a reserve.`,
      fix: 'Keep one of @Alternative() and @Reserve().',
    });
  }
  const name = hasType(all, Named) ? (findAnnotation(written, Named)?.members ?? defaultName) : undefined;
  const [typed] = ofType(Typed);
  const priority = single('priority', ({ annotationType }) => annotationType === Priority);
  return {
    qualifiers: compact(written.filter(isQualifier).map((one) => (one.annotationType === Named ? Named(name) : one))),
    name,
    scope: single('scope', (annotation) => kindOf(annotation) === 'scope')?.annotationType,
    alternative,
    reserve,
    specializes: hasType(written, Specializes),
    autoClose: hasType(all, AutoClose),
    preload: hasType(all, Preload),
    priority: priority?.members as number | undefined,
    stereotypes: compact(stereotypes),
    bindings: compact(effectiveBindings(written.filter(isBinding), implied.filter(isBinding), where, report)),
    implemented: ofType(Implements).flatMap(({ members }) => tokens(members, 'Implements')),
    typed: typed && tokens(typed.members, 'Typed'),
    requiredTypes: stereotypes.flatMap((stereotype) =>
      tokens(definitionOf(stereotype).requiredTypes ?? [], stereotype.name).map((type) => ({ type, stereotype })),
    ),
    conditions: [...ofType(IfEnvironment), ...ofType(UnlessEnvironment)],
  };
}

export function reportUndefinedType(where: string, report: Report): void {
  report({
    code: 'missing-type',
    summary: `The type given to ${where} is undefined, which is what a circular import makes of a class.`,
    fix: 'Write forwardRef(() => TheClass), or move the type to a file of its own.',
  });
}
