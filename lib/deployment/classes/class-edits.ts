import { definitionOf, type SomeAnnotationType } from '../../annotations/annotation.js';
import { lineageOf, type Class, type Key } from '../../annotations/bean-type.js';
import { Vetoed } from '../../annotations/markers.js';
import { fingerprintOf } from '../../annotations/members.js';
import { instanceMemberOf, recordOf, type ClassRecord, type MemberRecord } from '../../annotations/record.js';
import type { Annotation } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import { methodsOf } from './methods.js';

/** What is written on each class, as one application sees it. */
export type Records = (type: Class) => ClassRecord | undefined;

/** An annotation that an extension put on a class or method, or took off it. */
export interface Edit {
  readonly extension: string;
  readonly action: 'added' | 'removed';
  readonly annotation: Annotation;
  /** The class that the extension was enhancing. */
  readonly type: Class;
  /** `writtenIn` is an ancestor or a mixin where the method comes from one. The edit holds for `type` all the same. */
  readonly method: { readonly key: Key; readonly writtenIn: Class } | undefined;
}

const EMPTY: ClassRecord = { annotations: NONE, parameters: new Map(), members: NONE, checkpoints: NONE };

export const isSameAnnotation = (a: Annotation, b: Annotation): boolean =>
  a.annotationType === b.annotationType && fingerprintOf(a.members) === fingerprintOf(b.members);

export const isVeto = ({ action, annotation }: Edit): boolean =>
  action === 'added' && annotation.annotationType === Vetoed;

/** One application's edits. They are laid over the records of classes, which all applications share and none changes. */
export class ClassEdits {
  /** Keyed by prototype, as records are. */
  private readonly byClass = new Map<unknown, readonly Edit[]>();

  of(type: Class): readonly Edit[] {
    return this.byClass.get(type.prototype) ?? NONE;
  }

  set(type: Class, edits: readonly Edit[]): void {
    if (edits.length > 0) this.byClass.set(type.prototype, edits);
    else this.byClass.delete(type.prototype);
  }

  /** A class's own edits, after those of its ancestors that it inherits. */
  reaching(type: Class | undefined): readonly Edit[] {
    if (!type || this.byClass.size === 0) return NONE;
    const isInherited = ({ annotation, method, type: edited }: Edit) => {
      if (!method) return definitionOf(annotation.annotationType).inherited === true;
      return methodsOf(type).get(method.key)?.holder === methodsOf(edited).get(method.key)?.holder;
    };
    return this.along(lineageOf(type)).filter((edit) => edit.type === type || isInherited(edit));
  }

  /** The records from which the first class of `lineage` is read. */
  recordsFor(lineage: readonly Class[]): Records {
    const edits = this.byClass.size === 0 ? NONE : this.along(lineage);
    if (edits.length === 0) return recordOf;
    const distanceOf = (type: Class) => lineage.findIndex(({ prototype }) => prototype === type.prototype);
    return (declaring) => {
      const distance = distanceOf(declaring);
      // Removing an annotation from a subclass also keeps it from inheriting one.
      const onClass = edits.filter(
        ({ method, type, action }) =>
          !method && (action === 'added' ? distanceOf(type) === distance : distanceOf(type) <= distance),
      );
      const onMethods = edits.filter(({ method }) => method?.writtenIn.prototype === declaring.prototype);
      const record = recordOf(declaring);
      return onClass.length + onMethods.length === 0 ? record : editedRecord(record ?? EMPTY, onClass, onMethods);
    };
  }

  private along(lineage: readonly Class[]): Edit[] {
    return lineage.toReversed().flatMap((type) => this.of(type));
  }
}

function edited(written: readonly Annotation[], edits: readonly Edit[]): readonly Annotation[] {
  let annotations = written;
  for (const { action, annotation } of edits) {
    const type: SomeAnnotationType = annotation.annotationType;
    if (action === 'removed') annotations = annotations.filter(({ annotationType }) => annotationType !== type);
    else if (!annotations.some((other) => isSameAnnotation(other, annotation)))
      annotations = [...annotations, annotation];
  }
  return annotations;
}

function editedRecord(
  record: ClassRecord,
  onClass: readonly Edit[],
  onMethods: readonly Edit[],
): ClassRecord | undefined {
  const replacements = new Map<MemberRecord, MemberRecord>();
  const all = [...record.members];
  for (const key of new Set(onMethods.flatMap(({ method }) => method?.key ?? []))) {
    const edits = onMethods.filter(({ method }) => method?.key === key);
    const written = instanceMemberOf(record, key);
    const member = written ?? { key, isStatic: false, annotations: NONE, parameters: EMPTY.parameters };
    if (!written) all.push(member);
    replacements.set(member, { ...member, annotations: edited(member.annotations, edits) });
  }
  const replaced = (member: MemberRecord) => replacements.get(member) ?? member;
  const members = all.map(replaced).filter(({ annotations, parameters }) => annotations.length + parameters.size > 0);
  const annotations = edited(record.annotations, onClass);
  if (annotations.length + members.length + record.parameters.size === 0) return undefined;
  const checkpoints = record.checkpoints.map((checkpoint) => ({ ...checkpoint, member: replaced(checkpoint.member) }));
  return { ...record, annotations, members, checkpoints };
}
