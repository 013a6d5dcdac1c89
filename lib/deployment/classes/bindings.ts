import { definitionOf, formatAnnotation, kindOf } from '../../annotations/annotation.js';
import { fingerprintOf } from '../../annotations/members.js';
import type { Annotation } from '../../annotations/types.js';
import type { Report } from '../problems/problem.js';

export const isBinding = (annotation: Annotation): boolean => kindOf(annotation) === 'binding';

export const hasType = (annotations: readonly Annotation[], type: object): boolean =>
  annotations.some((annotation) => annotation.annotationType === type);

/** The written bindings, those from stereotypes, and all that they include. Of two of one type, the written one wins. */
export function effectiveBindings(
  written: readonly Annotation[],
  implied: readonly Annotation[],
  where: string,
  report: Report,
): Annotation[] {
  const bindings = [...written];
  const addIncluded = (binding: Annotation) => definitionOf(binding.annotationType).includes?.forEach(add);
  const add = (binding: Annotation): void => {
    const { annotationType, members } = binding;
    const canRepeat = definitionOf(annotationType).repeatable && !hasType(written, annotationType);
    const rival = bindings.find(
      (other) =>
        other.annotationType === annotationType &&
        (!canRepeat || fingerprintOf(other.members) === fingerprintOf(members)),
    );
    if (!rival) {
      bindings.push(binding);
      addIncluded(binding);
      // Non-binding members count here: picking one of two roles silently would be a security hole.
    } else if (!written.includes(rival) && fingerprintOf(rival.members) !== fingerprintOf(binding.members)) {
      report({
        code: 'conflicting-annotations',
        summary: `${where} gets both ${formatAnnotation(rival)} and ${formatAnnotation(binding)} from its stereotypes and bindings.`,
        fix: `Write the @${binding.annotationType.name} that you mean on ${where} itself.`,
      });
    }
  };
  written.forEach(addIncluded);
  implied.forEach(add);
  return bindings;
}
