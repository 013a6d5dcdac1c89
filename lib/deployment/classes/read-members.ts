import type { TypeArgument } from '../../annotations/annotation.js';
import { tokenOf, type BeanType, type Class, type Key, type Token } from '../../annotations/bean-type.js';
import {
  AroundConstruct,
  AroundInvoke,
  Disposes,
  NoClassInterceptors,
  PostConstruct,
  PreDestroy,
  Priority,
  Produces,
} from '../../annotations/markers.js';
import { ObservesAsync, type ObserverOptions } from '../../annotations/observes.js';
import type { ClassRecord, MemberRecord } from '../../annotations/record.js';
import type { Annotation } from '../../annotations/types.js';
import type { Report } from '../problems/problem.js';
import { effectiveBindings, hasType, isBinding } from './bindings.js';
import { DEFAULT_PRIORITY, type CallbackKind, type CallbackModel, type Members } from './class-model.js';
import { marksSuppliedParameter, MethodParameters } from './method-parameters.js';
import { emittedParameterTypes, emittedReturnType, isAsynchronous } from './methods.js';
import { keepWellPlaced, type AnnotationTarget } from './placement.js';
import { pointSpecOf, readPointMarks, readQualifiers, type PointSpec } from './point-spec.js';
import { checkStereotypesOfProducer } from './stereotypes.js';
import { readTraits, reportUndefinedType } from './traits.js';

const CALLBACKS = new Map<object, CallbackKind>([
  [PostConstruct, 'postConstruct'],
  [PreDestroy, 'preDestroy'],
  [AroundInvoke, 'aroundInvoke'],
  [AroundConstruct, 'aroundConstruct'],
]);

const argumentOf = (annotations: readonly Annotation[], type: object): unknown =>
  annotations.find((annotation) => annotation.annotationType === type)?.members;

/** Adds to `members` what is written on the members of one class. */
export function readMembers(
  type: Class,
  record: ClassRecord,
  isLeftOut: (member: MemberRecord) => boolean,
  members: Members,
  report: Report,
): void {
  const parameters = new MethodParameters(type.prototype as object, record, type.name, report);
  for (const member of record.members) {
    if (!isLeftOut(member)) new MemberReader(type, member, parameters, members, report).read();
  }
}

class MemberReader {
  private readonly holder: object;
  private readonly where: string;

  constructor(
    private readonly type: Class,
    private readonly member: MemberRecord,
    private readonly parameters: MethodParameters,
    private readonly members: Members,
    private readonly report: Report,
  ) {
    this.holder = member.isStatic ? type : (type.prototype as object);
    this.where = `${type.name}.${String(member.key)}`;
  }

  read(): void {
    const { key, isStatic, annotations, parameters } = this.member;
    const descriptor = Object.getOwnPropertyDescriptor(this.holder, key);
    // A static field may hold a function too, but a method is not enumerable.
    const isMethod = typeof descriptor?.value === 'function' && !(isStatic && descriptor.enumerable);
    const given = [...parameters].flatMap(([index, all]) =>
      all.filter(marksSuppliedParameter).map((mark) => ({ index, mark })),
    );
    const produces = hasType(annotations, Produces);
    const [first] = given;

    if (given.length + Number(produces) > 1) {
      const roles = [...(produces ? ['Produces'] : []), ...given.map(({ mark }) => mark.annotationType.name)];
      this.report({
        code: 'conflicting-annotations',
        summary: `${this.where} has ${roles.map((role) => `@${role}`).join(' and ')}, but a method produces, disposes or observes just one thing.`,
        fix: 'Split it into one method for each.',
      });
    } else if (produces) this.readProducer(isMethod);
    else if (first?.mark.annotationType === Disposes) this.readDisposer(first.index, first.mark);
    else if (first) this.readObserver(first.index, first.mark);
    else this.readOrdinary(isMethod, descriptor !== undefined && !('value' in descriptor));
  }

  private readOrdinary(isMethod: boolean, isAccessor: boolean): void {
    const { key, isStatic, parameters } = this.member;
    for (const index of parameters.keys()) this.parameterAnnotations(index, 'a parameter of an ordinary method');
    if (isStatic) this.annotations('a static member');
    else if (isAccessor) this.annotations('an accessor');
    else if (isMethod) {
      const annotations = this.markMethod('a method');
      for (const [type, kind] of CALLBACKS) if (hasType(annotations, type)) this.members.callbacks[kind].push(key);
    } else {
      const annotations = this.annotations('a field');
      if (annotations.length === 0) return;
      const emitted = Reflect.getOwnMetadata('design:type', this.holder, key) as Token | undefined;
      this.members.propertyMarks.set(key, {
        ...readPointMarks(annotations, this.where, this.report, String(key)),
        emitted,
      });
    }
  }

  private readProducer(isMethod: boolean): void {
    const { key, isStatic } = this.member;
    const intercepted = isMethod && !isStatic;
    const annotations = this.annotations(intercepted ? 'a producer method' : 'a producer field or static producer');
    const traits = readTraits(annotations, this.where, defaultProducerName(key, isMethod), this.report);
    checkStereotypesOfProducer(traits.stereotypes, this.where, this.report);
    if (intercepted) {
      this.members.methodMarks.set(key, {
        bindings: traits.bindings,
        exempt: hasType(annotations, NoClassInterceptors),
      });
    } else keepWellPlaced(traits.bindings, 'a producer field or static producer', this.where, this.report);

    const emitted: unknown = isMethod
      ? emittedReturnType(this.holder, key)
      : Reflect.getOwnMetadata('design:type', this.holder, key);
    const written = argumentOf(annotations, Produces) as TypeArgument<BeanType>;
    const type = this.typeOf(written, emitted === Promise ? undefined : emitted, 'Produces');
    if (type === undefined) return;
    const parameters = isMethod ? this.injectedParameters() : [];
    this.members.producers.push({ ...this.identity(), parameters, type, isField: !isMethod, traits });
  }

  private readDisposer(index: number, mark: Annotation): void {
    this.markMethod(this.member.isStatic ? 'a static member' : 'a disposer method');
    const disposer = this.readCallback(index, mark, this.parameterAnnotations(index, 'a disposed parameter'));
    if (disposer) this.members.disposers.push(disposer);
  }

  private readObserver(index: number, mark: Annotation): void {
    const onMethod = this.markMethod(this.member.isStatic ? 'a static observer method' : 'an observer method');
    const onParameter = this.parameterAnnotations(index, 'an event parameter');
    const callback = this.readCallback(index, mark, onParameter);
    if (!callback) return;
    const { during = 'inProgress', ifExists = false, durable = false, id } = mark.members as ObserverOptions;
    const priority = argumentOf([...onParameter, ...onMethod], Priority) as number | undefined;
    this.members.observers.push({
      ...callback,
      background: mark.annotationType === ObservesAsync,
      returnsPromise: isAsynchronous(this.holder, this.member.key),
      during,
      ifExists,
      durable,
      id,
      priority: priority ?? DEFAULT_PRIORITY,
    });
  }

  private readCallback(index: number, mark: Annotation, annotations: Annotation[]): CallbackModel | undefined {
    const emitted = emittedParameterTypes(this.holder, this.member.key)?.[index];
    const type = this.typeOf(mark.members as TypeArgument<BeanType>, emitted, mark.annotationType.name);
    if (type === undefined) return undefined;
    const qualifiers = readQualifiers(annotations, this.parameterLabel(index), this.report);
    return { ...this.identity(), parameters: this.injectedParameters(index), type, index, qualifiers };
  }

  private identity(): Pick<CallbackModel, 'key' | 'isStatic' | 'declaringClass'> {
    return { key: this.member.key, isStatic: this.member.isStatic, declaringClass: this.type };
  }

  private injectedParameters(suppliedIndex?: number): PointSpec[] {
    return this.parameters.of(this.member, this.holder).flatMap((dependency, index) => {
      if (index === suppliedIndex) return [];
      const annotations = this.parameterAnnotations(index, 'an injected parameter of a producer, disposer or observer');
      return pointSpecOf(dependency, readPointMarks(annotations, this.parameterLabel(index), this.report));
    });
  }

  private typeOf(written: TypeArgument<BeanType>, emitted: unknown, annotation: string): Token | undefined {
    if (written.given) {
      const token = tokenOf(written.type);
      if (token === undefined) reportUndefinedType(`@${annotation} on ${this.where}`, this.report);
      return token;
    }
    if (emitted !== undefined && emitted !== Object) return emitted as Token;
    this.report({
      code: 'missing-type',
      summary: `@${annotation}() on ${this.where} has no type to go by. TypeScript emits none for an interface, a union or what a promise holds, and esbuild and tsx emit none at all.`,
      fix: `Write @${annotation}(TheType). For an interface, make a token with defineType().`,
    });
    return undefined;
  }

  private markMethod(target: AnnotationTarget): Annotation[] {
    const annotations = this.annotations(target);
    if (!this.member.isStatic) {
      this.members.methodMarks.set(this.member.key, {
        bindings: effectiveBindings(annotations.filter(isBinding), [], this.where, this.report),
        exempt: hasType(annotations, NoClassInterceptors),
      });
    }
    return annotations;
  }

  private annotations(target: AnnotationTarget): Annotation[] {
    return keepWellPlaced(this.member.annotations, target, this.where, this.report);
  }

  private parameterAnnotations(index: number, target: AnnotationTarget): Annotation[] {
    return keepWellPlaced(this.member.parameters.get(index) ?? [], target, this.parameterLabel(index), this.report);
  }

  private parameterLabel(index: number): string {
    return `${this.where}(), parameter ${index}`;
  }
}

export const decapitalize = (name: string): string => name.charAt(0).toLowerCase() + name.slice(1);

function defaultProducerName(key: Key, isMethod: boolean): string {
  const property = isMethod ? /^(?:get|is)(\p{Lu}.*)$/u.exec(String(key))?.[1] : undefined;
  return property === undefined ? String(key) : decapitalize(property);
}
