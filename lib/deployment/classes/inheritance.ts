import { formatAnnotation } from '../../annotations/annotation.js';
import { prototypeChain, type Class, type Key } from '../../annotations/bean-type.js';
import { Produces } from '../../annotations/markers.js';
import { instanceMemberOf, originOf, recordOf, type MethodOrigin } from '../../annotations/record.js';
import type { Annotation } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import { inertOn, type Report } from '../problems/problem.js';
import { hasType, isBinding } from './bindings.js';
import type { Records } from './class-edits.js';
import type { ClassModel, Members } from './class-model.js';
import { methodsOf } from './methods.js';
import { readMembers } from './read-members.js';
import { includedIn, stereotypesIn } from './stereotypes.js';

/** Warns where a subclass silently sheds a binding that protects its ancestor. */
export function checkInheritance(
  type: Class,
  lineage: readonly Class[],
  records: Records,
  model: ClassModel,
  report: Report,
): void {
  const warn = (subject: string, binding: Annotation, cause: string, fix: string) =>
    report({
      code: 'lost-binding',
      severity: 'warning',
      subject,
      alsoNamed: [type.name, binding.annotationType.name],
      summary: `${subject} does not have ${formatAnnotation(binding)}: ${cause}.`,
      fix: `${fix} If that is intended, name it in the allow option.`,
    });
  const isOnClass = (binding: Annotation) => hasType(model.traits.bindings, binding.annotationType);

  lineage.forEach((ancestor, distance) => {
    const record = distance > 0 ? records(ancestor) : undefined;
    if (!record) return;
    for (const stereotype of stereotypesIn(record.annotations)) {
      for (const binding of includedIn(stereotype).filter((included) => isBinding(included) && !isOnClass(included))) {
        const cause = `${ancestor.name} gets it from the stereotype @${stereotype.name}, which is not inherited`;
        warn(
          type.name,
          binding,
          cause,
          `Write @${stereotype.name}() on ${type.name}, or define it with { inherited: true }.`,
        );
      }
    }
    for (const { key, isStatic, annotations } of record.members) {
      const overrides = lineage.slice(0, distance).some((subclass) => Object.hasOwn(subclass.prototype as object, key));
      if (isStatic || !overrides) continue;
      const marks = model.methodMarks.get(key);
      for (const binding of annotations.filter(isBinding)) {
        if (hasType(marks?.bindings ?? [], binding.annotationType)) continue;
        const onClass = marks?.exempt ? [] : model.traits.bindings;
        if (onClass.some((other) => formatAnnotation(other) === formatAnnotation(binding))) continue;
        const cause = `it overrides ${ancestor.name}.${String(key)}, and an override does not inherit bindings`;
        warn(`${type.name}.${String(key)}`, binding, cause, 'Write the binding on the override.');
      }
    }
  });
}

/** A class decorator that returns a subclass leaves the annotations below it on a class that nobody can provide. */
export function checkReplacedClass(
  lineage: readonly Class[],
  records: Records,
  effective: readonly Annotation[],
  report: Report,
): void {
  const original = lineage.find(({ name }, distance) => name !== '' && name !== lineage[distance + 1]?.name);
  if (!original) return;
  for (const replaced of lineage.slice(1, lineage.indexOf(original) + 1)) {
    for (const annotation of records(replaced)?.annotations ?? []) {
      if (hasType(effective, annotation.annotationType)) continue;
      report({
        ...inertOn(original.name),
        summary: `${formatAnnotation(annotation)} on ${original.name} has no effect: what is provided is a subclass with no name of its own, such as a class decorator returns, and the annotation is not inherited.`,
        fix: 'Write the annotation above the decorator that replaces the class, or give the subclass a name.',
      });
    }
  }
}

/** A method that a mixin copied from an annotated class. */
export interface CopiedMethod {
  readonly key: Key;
  readonly origin: MethodOrigin;
}

export function copiedMethodsOf(type: Class): readonly CopiedMethod[] {
  let copies: readonly CopiedMethod[] = NONE;
  // This runs for every class, so which methods an instance really has is worked out only once a copy is found.
  for (const holder of prototypeChain(type.prototype)) {
    for (const key of Reflect.ownKeys(holder)) {
      const value: unknown = key === 'constructor' ? undefined : Object.getOwnPropertyDescriptor(holder, key)?.value;
      const origin = typeof value === 'function' ? originOf(value) : undefined;
      const isCopy = origin && (origin.type.prototype !== holder || origin.key !== key);
      if (isCopy && methodsOf(type).get(key)?.holder === holder) copies = [...copies, { key, origin }];
    }
  }
  return copies;
}

/** Annotations stay behind if the copy has another name, or is a producer, since those are not inherited. */
export function isCarriedOver({ key, origin }: CopiedMethod): boolean {
  const written = instanceMemberOf(recordOf(origin.type), origin.key);
  return key === origin.key && !hasType(written?.annotations ?? [], Produces);
}

/** A copy gets the annotations of the original method, as an inherited method does. Those it cannot get are reported. */
export function readCopiedMethods(
  type: Class,
  copies: readonly CopiedMethod[],
  classBindings: readonly Annotation[],
  records: Records,
  members: Members,
  report: Report,
): void {
  for (const { key, origin } of copies) {
    const record = records(origin.type);
    if (!record || members.methodMarks.has(key)) continue;
    const written = instanceMemberOf(record, origin.key);
    const isCarried = isCarriedOver({ key, origin });
    if (isCarried) readMembers(origin.type, record, (member) => member !== written, members, report);

    const marks = members.methodMarks.get(key);
    const onOrigin = [...record.annotations, ...stereotypesIn(record.annotations).flatMap(includedIn)];
    const kept = [...classBindings, ...(marks?.bindings ?? [])];
    const lost = [
      ...(marks?.exempt ? [] : onOrigin.filter((one) => isBinding(one) && !hasType(kept, one.annotationType))),
      ...(isCarried ? [] : (written?.annotations ?? [])),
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
