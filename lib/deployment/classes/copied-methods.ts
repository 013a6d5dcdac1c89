import { formatAnnotation } from '../../annotations/annotation.js';
import type { Class, Key } from '../../annotations/bean-type.js';
import { Produces } from '../../annotations/markers.js';
import { originOf, type MethodOrigin } from '../../annotations/method-origins.js';
import { recordOf } from '../../annotations/record.js';
import type { Annotation } from '../../annotations/types.js';
import type { Report } from '../problems/problem.js';
import { hasType, isBinding } from './bindings.js';
import type { Members } from './class-model.js';
import { methodsOf } from './methods.js';
import { readMembers } from './read-members.js';
import { includedIn, stereotypesIn } from './stereotypes.js';

/** A method that a mixin copied from an annotated class. */
export interface CopiedMethod {
  readonly key: Key;
  readonly origin: MethodOrigin;
}

export function copiedMethodsOf(type: Class): CopiedMethod[] {
  const copies: CopiedMethod[] = [];
  for (const [key, { implementation, holder }] of methodsOf(type)) {
    const origin = originOf(implementation);
    if (origin && (origin.type.prototype !== holder || origin.key !== key)) copies.push({ key, origin });
  }
  return copies;
}

/** What is written on a method goes with its copy, as with an inherited one. What cannot go is reported. */
export function readCopiedMethods(
  type: Class,
  copies: readonly CopiedMethod[],
  classBindings: readonly Annotation[],
  members: Members,
  report: Report,
): void {
  for (const { key, origin } of copies) {
    const record = recordOf(origin.type);
    if (!record || members.methodMarks.has(key)) continue;
    const written = record.members.find((member) => member.key === origin.key && !member.isStatic);
    const travels = key === origin.key && !hasType(written?.annotations ?? [], Produces);
    if (travels) readMembers(origin.type, record, (member) => member !== written, members, report);

    const marks = members.methodMarks.get(key);
    const onOrigin = [...record.annotations, ...stereotypesIn(record.annotations).flatMap(includedIn)];
    const kept = [...classBindings, ...(marks?.bindings ?? [])];
    const lost = [
      ...(marks?.exempt ? [] : onOrigin.filter((one) => isBinding(one) && !hasType(kept, one.annotationType))),
      ...(travels ? [] : (written?.annotations ?? [])),
    ];
    for (const annotation of lost) {
      const subject = `${type.name}.${String(key)}`;
      report({
        code: isBinding(annotation) ? 'lost-binding' : 'inert-annotation',
        severity: 'warning',
        subject,
        alsoNamed: [type.name, annotation.annotationType.name],
        summary: `${subject} does not have ${formatAnnotation(annotation)}: it is a copy of ${origin.type.name}.${String(origin.key)}, and the annotation stayed behind.`,
        fix: `Write the annotation in ${type.name}, or use a mixin that extends its base class. If that is intended, name it in the allow option.`,
      });
    }
  }
}
