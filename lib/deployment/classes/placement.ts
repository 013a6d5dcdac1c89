import {
  definitionOf,
  formatAnnotation,
  kindOf,
  type AnnotationKind,
  type SomeAnnotationType,
} from '../../annotations/annotation.js';
import {
  Alternative,
  AroundConstruct,
  AroundInvoke,
  AutoClose,
  Decorator,
  Delegate,
  Disposes,
  IfEnvironment,
  Implements,
  InjectAll,
  Interceptor,
  Lookup,
  NoClassInterceptors,
  PostConstruct,
  PreDestroy,
  Preload,
  Priority,
  Produces,
  Reserve,
  Specializes,
  TransientReference,
  Typed,
  UnlessEnvironment,
  Vetoed,
} from '../../annotations/markers.js';
import { Observes, ObservesAsync } from '../../annotations/observes.js';
import { ContextOf } from '../../annotations/scopes.js';
import type { Annotation } from '../../annotations/types.js';
import type { Report } from '../problems/problem.js';

type Accepted = readonly (AnnotationKind | SomeAnnotationType)[];

const IN_STEREOTYPE: Accepted = [Alternative, Reserve, Priority, IfEnvironment, UnlessEnvironment, AutoClose, Preload];
const BEAN: Accepted = ['qualifier', 'stereotype', 'scope', Implements, Typed, ...IN_STEREOTYPE];
const PRODUCER: Accepted = [...BEAN, Produces, Specializes];
const INTERCEPTED: Accepted = ['binding', NoClassInterceptors];
const POINT: Accepted = ['qualifier', InjectAll, Lookup];

/** The annotations that each kind of declaration accepts. The keys are written into messages. */
const TARGETS = {
  'a class': [...BEAN, 'binding', Specializes, Vetoed, Interceptor, Decorator, ContextOf],
  'a producer method': [...PRODUCER, ...INTERCEPTED],
  'a producer field or static producer': PRODUCER,
  'an observer method': [...INTERCEPTED, Priority],
  'a static observer method': [Priority],
  'a disposer method': INTERCEPTED,
  'a method': [...INTERCEPTED, PostConstruct, PreDestroy, AroundInvoke, AroundConstruct],
  'a constructor parameter': [...POINT, Delegate, TransientReference],
  'a field': [...POINT, Delegate],
  'an injected parameter of a producer, disposer or observer': [...POINT, TransientReference],
  'an event parameter': ['qualifier', Observes, ObservesAsync, Priority],
  'a disposed parameter': ['qualifier', Disposes],
  'a parameter of an ordinary method': [],
  'a synthetic bean': BEAN,
  'an accessor': [],
  'a static member': [],
} satisfies Record<string, Accepted>;

export type AnnotationTarget = keyof typeof TARGETS;

const accepts = (accepted: Accepted, annotation: Annotation): boolean =>
  accepted.includes(annotation.annotationType) || accepted.includes(kindOf(annotation));

export const isStereotypeMarker = (annotation: Annotation): boolean => accepts(IN_STEREOTYPE, annotation);

function properTargetsOf(annotation: Annotation): string {
  const targets = Object.entries(TARGETS).flatMap(([target, accepted]) =>
    accepts(accepted, annotation) && target !== 'a synthetic bean' ? target : [],
  );
  const distinct = targets.includes('a method')
    ? targets.filter((target) => !/^an? \w+ method$/.test(target))
    : targets;
  return distinct.length > 2 ? `one of these: ${distinct.join('; ')}` : distinct.join(' or ');
}

/** Reports the annotations that cannot take effect where they stand, and returns the others. */
export function keepWellPlaced(
  annotations: readonly Annotation[],
  target: AnnotationTarget,
  where: string,
  report: Report,
): Annotation[] {
  const kept: Annotation[] = [];
  for (const annotation of annotations) {
    const { name, repeatable } = definitionOf(annotation.annotationType);
    if (!accepts(TARGETS[target], annotation)) {
      report({
        code: 'misplaced-annotation',
        summary: `${formatAnnotation(annotation)} can have no effect on ${target}.`,
        details: { At: [where] },
        fix: `Remove it, or move it to ${properTargetsOf(annotation)}.`,
      });
    } else if (!repeatable && kept.some((other) => other.annotationType === annotation.annotationType)) {
      report({
        code: 'conflicting-annotations',
        summary: `@${name} is written twice on ${where}.`,
        fix: kindOf(annotation) === 'qualifier' ? 'Keep one, or define it with { repeatable: true }.' : 'Keep one.',
      });
    } else kept.push(annotation);
  }
  return kept;
}
