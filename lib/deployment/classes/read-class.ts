import { definitionOf, kindOf, type SomeAnnotationType } from '../../annotations/annotation.js';
import { lineageOf, type Class } from '../../annotations/bean-type.js';
import { Decorator, Implements, Interceptor, Produces, Vetoed } from '../../annotations/markers.js';
import type { MemberRecord } from '../../annotations/record.js';
import { ContextOf } from '../../annotations/scopes.js';
import type { Annotation } from '../../annotations/types.js';
import { compact } from '../../helpers/collections.js';
import type { Archive } from '../input.js';
import type { Finding, Report } from '../problems/problem.js';
import { hasType } from './bindings.js';
import { checkClass } from './class-checks.js';
import { ClassEdits, type Records } from './class-edits.js';
import { noMembers, UNKNOWN_CLASS, type ClassModel, type Members } from './class-model.js';
import {
  checkInheritance,
  checkReplacedClass,
  copiedMethodsOf,
  readCopiedMethods,
  type CopiedMethod,
} from './inheritance.js';
import { keepWellPlaced } from './placement.js';
import { readPointMarks } from './point-spec.js';
import { decapitalize, readMembers } from './read-members.js';
import { readTraits } from './traits.js';

/** Reads each class once for an application. */
export class ClassReader {
  /** What the application's extensions have changed, and the classes that they have seen, each with its module. */
  readonly edits = new ClassEdits();
  readonly enhanced = new Map<Class, Archive>();
  private readonly models = new WeakMap<Class, ClassModel>();

  read(type: Class | undefined): ClassModel {
    if (type === undefined) return UNKNOWN_CLASS;
    const known = this.models.get(type);
    if (known) return known;
    const lineage = lineageOf(type);
    const copies = copiedMethodsOf(type);
    const records = this.edits.recordsFor(lineage);
    const isAnnotated = lineage.some(records) || copies.length > 0;
    const model = isAnnotated ? readClass(type, lineage, copies, records) : unannotated(type);
    this.models.set(type, model);
    return model;
  }

  /** For a class that was read before extensions had their turn with it. */
  forget(type: Class): void {
    if (this.edits.reaching(type).length > 0) this.models.delete(type);
  }

  /** Undoes what extensions did for a lazily loaded module that failed, since the next load may bring other extensions. */
  undoEditsOutside(archives: readonly Archive[]): void {
    if (this.enhanced.size === 0) return;
    const running = new Set(archives);
    const failed = [...this.enhanced].flatMap(([type, archive]) => (running.has(archive) ? [] : [type]));
    for (const type of failed) this.forget(type);
    for (const type of failed) {
      this.edits.set(type, []);
      this.enhanced.delete(type);
    }
  }
}

/** Most classes have no annotation. To save memory, their models hold only `type`, and inherit the other fields. */
class Unannotated {
  constructor(readonly type: Class | undefined) {}
}
Object.setPrototypeOf(Unannotated.prototype, UNKNOWN_CLASS);

/** The model of a class whose annotations, if it has any, are not applied. */
export function unannotated(type: Class | undefined): ClassModel {
  return new Unannotated(type) as ClassModel;
}

function readClass(
  type: Class,
  lineage: readonly Class[],
  copies: readonly CopiedMethod[],
  records: Records,
): ClassModel {
  const findings: Finding[] = [];
  const report: Report = (finding) => findings.push(finding);
  const annotations = classAnnotations(lineage, records, report);
  const traits = readTraits(annotations, type.name, decapitalize(type.name), report);
  const members = noMembers();
  readConstructor(lineage, records, members, report);

  lineage.toReversed().forEach((declaring, fromBase) => {
    const record = records(declaring);
    const subclasses = lineage.slice(0, lineage.length - 1 - fromBase);
    // A base class's static producers and observers are not inherited. Its other static members are read, to be refused.
    const isLeftOut = (member: MemberRecord) =>
      member.isStatic
        ? declaring !== type && (member.parameters.size > 0 || hasType(member.annotations, Produces))
        : subclasses.some((subclass) => Object.hasOwn(subclass.prototype as object, member.key));
    if (record) readMembers(declaring, record, isLeftOut, members, report);
  });
  readCopiedMethods(type, copies, traits.bindings, records, members, report);

  const [interceptor, decorator] = [hasType(annotations, Interceptor), hasType(annotations, Decorator)];
  if (interceptor && decorator) {
    report({
      code: 'conflicting-annotations',
      summary: `${type.name} is both an interceptor and a decorator.`,
      fix: 'Split it into two classes.',
    });
  }
  const contextOf = annotations.find(({ annotationType }) => annotationType === ContextOf);
  const { constructorMarks, propertyMarks, methodMarks, callbacks } = members;
  const model: ClassModel = {
    // Most of these are empty for most classes, so they share the empty ones.
    constructorMarks: constructorMarks.size > 0 ? constructorMarks : UNKNOWN_CLASS.constructorMarks,
    propertyMarks: propertyMarks.size > 0 ? propertyMarks : UNKNOWN_CLASS.propertyMarks,
    methodMarks: methodMarks.size > 0 ? methodMarks : UNKNOWN_CLASS.methodMarks,
    producers: compact(members.producers.filter(({ declaringClass }) => declaringClass === type)),
    disposers: compact(members.disposers.filter(({ declaringClass }) => declaringClass === type)),
    observers: compact(members.observers),
    callbacks: Object.values(callbacks).some((keys) => keys.length > 0) ? callbacks : UNKNOWN_CLASS.callbacks,
    type,
    annotated: true,
    beanDefining: interceptor || decorator || traits.scope !== undefined || traits.stereotypes.length > 0,
    role: interceptor ? 'interceptor' : decorator ? 'decorator' : 'bean',
    vetoed: hasType(annotations, Vetoed),
    contextOf: contextOf?.members as SomeAnnotationType | undefined,
    traits,
    findings,
  };
  checkClass(type, model, report);
  checkInheritance(type, lineage, records, model, report);
  checkReplacedClass(lineage, records, annotations, report);
  return model;
}

/** The class's own annotations, and the inheritable ones of its ancestors. The nearest of each type wins. */
export function classAnnotations(lineage: readonly Class[], records: Records, report: Report): Annotation[] {
  const gathered: Annotation[] = [];
  lineage.forEach((type, distance) => {
    const hasScope = gathered.some((annotation) => kindOf(annotation) === 'scope');
    const isInherited = (annotation: Annotation): boolean => {
      const { annotationType } = annotation;
      if (annotationType === Implements) return true;
      if (hasScope && kindOf(annotation) === 'scope') return false;
      return definitionOf(annotationType).inherited === true && !hasType(gathered, annotationType);
    };
    const written = keepWellPlaced(records(type)?.annotations ?? [], 'a class', type.name, report);
    gathered.push(...(distance === 0 ? written : written.filter(isInherited)));
  });
  return gathered;
}

function readConstructor(lineage: readonly Class[], records: Records, members: Members, report: Report): void {
  const declaresConstructor = (type: Class) =>
    Reflect.hasOwnMetadata('design:paramtypes', type) ||
    Reflect.hasOwnMetadata('self:paramtypes', type) ||
    (records(type)?.parameters.size ?? 0) > 0;
  const declaring = lineage.find(declaresConstructor);
  if (!declaring) return;
  for (const [index, written] of records(declaring)?.parameters ?? []) {
    const where = `${declaring.name}, constructor parameter ${index}`;
    const annotations = keepWellPlaced(written, 'a constructor parameter', where, report);
    members.constructorMarks.set(index, readPointMarks(annotations, where, report));
  }
}
