import { builtIn, definitionOf, formatAnnotation, isAnnotation, kindOf, matchKeyOf } from './annotation.js';
import type { Annotation, AnnotationType } from './types.js';

/**
 * The qualifier of a bean that has no other but `@Named()`, and what a parameter or property with no qualifier asks
 * for. Write it on a qualified bean to make that the default as well.
 */
export const Default: AnnotationType = builtIn({ kind: 'qualifier', name: 'Default' });

/**
 * The qualifier that every bean and every event has. Ask for it to get the beans of a type, whatever their
 * qualifiers.
 */
export const Any: AnnotationType = builtIn({ kind: 'qualifier', name: 'Any' });

/**
 * Names a bean, and qualifies it by that name. With no argument, the class or member gives the name.
 *
 * @example
 * constructor(@Named('reports') private readonly pool: Pool) {}
 */
export const Named: (name?: string) => Annotation<string | undefined> = builtIn(
  { kind: 'qualifier', name: 'Named' },
  ([name]) => {
    if (name === undefined || typeof name === 'string') return name;
    throw new TypeError('@Named was used without being called, or with a name that is no string. Write @Named().');
  },
);

export const isQualifier = (annotation: Annotation): boolean => kindOf(annotation) === 'qualifier';

/** No qualifier and `@Default()` alone ask for the same thing. */
export function isUnqualified(qualifiers: readonly Annotation[]): boolean {
  return qualifiers.every((qualifier) => qualifier.annotationType === Default);
}

export function withoutRepeats(qualifiers: readonly Annotation[]): Annotation[] {
  return [...new Map(qualifiers.map((qualifier) => [matchKeyOf(qualifier), qualifier])).values()];
}

export function formatQualified(qualifiers: readonly Annotation[], typeName: string): string {
  return [...qualifiers.map(formatAnnotation), typeName].join(' ');
}

/** The qualifiers of a `select()` child: the parent's and the added ones, checked. */
export function addQualifiers(present: readonly Annotation[], added: readonly unknown[]): readonly Annotation[] {
  const all = [...present];
  added.forEach((qualifier, index) => {
    if (!isAnnotation(qualifier) || !isQualifier(qualifier)) {
      const given = isAnnotation(qualifier) ? formatAnnotation(qualifier) : `Qualifier argument ${index}`;
      throw new TypeError(`${given} is not a qualifier. Pass select() a called qualifier, such as Updated().`);
    }
    if (qualifier.annotationType === Named && qualifier.members === undefined) {
      throw new TypeError("select() has nothing to take a name from. Write Named('theName').");
    }
    const twin = all.findIndex(({ annotationType }) => annotationType === qualifier.annotationType);
    const restatesParent = present.some((other) => matchKeyOf(other) === matchKeyOf(qualifier));
    if (restatesParent) return;
    if (twin >= 0 && !definitionOf(qualifier.annotationType).repeatable) {
      throw new TypeError(
        `select() was given @${qualifier.annotationType.name} twice. Pass it once, or define it with { repeatable: true }.`,
      );
    }
    all.push(qualifier);
  });
  return all;
}

/** The qualifiers that an event has when it is fired with these. */
export function eventQualifiers(written: readonly Annotation[]): Annotation[] {
  return [
    ...(written.length > 0 ? written.filter(({ annotationType }) => annotationType !== Any) : [Default()]),
    Any(),
  ];
}
