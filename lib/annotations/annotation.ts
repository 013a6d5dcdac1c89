import { processWide } from '../helpers/process-wide.js';
import type { BeanType, Key } from './bean-type.js';
import { fingerprintOf, formatMembers, identityOf, isPlainObject } from './members.js';
import { record } from './record.js';
import type { Annotation, AnnotationType } from './types.js';

export type { Annotation, AnnotationType };

/** Any annotation type, whatever its members. */
export interface SomeAnnotationType {
  readonly name: string;
}

/** A marker is one of the library's own annotations that is no qualifier, binding or scope. */
export type AnnotationKind = 'qualifier' | 'binding' | 'stereotype' | 'scope' | 'marker';

export interface Definition {
  readonly kind: AnnotationKind;
  readonly name: string;
  readonly inherited?: boolean;
  readonly repeatable?: boolean;
  /** A binding that intercepts calls on `this` even when it is written on a class. */
  readonly selfCalls?: boolean;
  /** A binding that is of no use to a method which finishes at once. On a class, it skips those of a known library. */
  readonly needsAsynchronousWork?: boolean;
  readonly nonbinding?: readonly PropertyKey[] | true;
  readonly defaults?: object;
  /** The bindings that a binding brings along, or the annotations of a stereotype. */
  readonly includes?: readonly Annotation[];
  /** The ordinary class decorators of a stereotype. */
  readonly decorators?: readonly ClassDecorator[];
  readonly requiredTypes?: readonly BeanType[];
}

const DEFINITION = Symbol.for('nestjs-cdi:definition');
const MATCH_KEY = Symbol.for('nestjs-cdi:match-key');
const NO_MEMBERS = Object.freeze({});

interface Branded {
  [DEFINITION]?: Definition;
  [MATCH_KEY]?: string;
  annotationType?: unknown;
}

export function isAnnotationType(value: unknown): value is SomeAnnotationType {
  return typeof value === 'function' && Object.hasOwn(value, DEFINITION);
}

export function isAnnotation(value: unknown): value is Annotation {
  return typeof value === 'function' && isAnnotationType((value as Branded).annotationType);
}

export function definitionOf(type: SomeAnnotationType): Definition {
  return (type as Branded)[DEFINITION] as Definition;
}

export const kindOf = (annotation: Annotation): AnnotationKind => definitionOf(annotation.annotationType).kind;

/** Equal for two annotations exactly when they match: one type, and equal binding members. */
export function matchKeyOf(annotation: Annotation): string {
  const branded: Branded = annotation;
  if (branded[MATCH_KEY] !== undefined) return branded[MATCH_KEY];
  const { nonbinding } = definitionOf(annotation.annotationType);
  const members = nonbinding === true ? '' : fingerprintOf(annotation.members, nonbinding);
  return (branded[MATCH_KEY] = `${identityOf(annotation.annotationType)}(${members})`);
}

export function includesAll(present: readonly Annotation[], wanted: readonly Annotation[]): boolean {
  return wanted.every((one) => present.some((other) => matchKeyOf(other) === matchKeyOf(one)));
}

export function findAnnotation<M>(
  annotations: readonly Annotation[],
  type: (...args: never[]) => Annotation<M>,
): Annotation<M> | undefined {
  return annotations.find((annotation) => annotation.annotationType === type) as Annotation<M> | undefined;
}

export function membersOf<M>(annotations: readonly Annotation[], type: AnnotationType<M>): M | undefined {
  const first = annotations.find((annotation) => annotation.annotationType === type);
  if (first && definitionOf(type).repeatable) {
    const all = annotations.filter((annotation) => annotation.annotationType === type);
    // Checking only the first of several roles would be a security hole.
    if (all.length > 1) {
      throw new TypeError(
        `binding(${type.name}) cannot choose among ${all.map(formatAnnotation).join(' ')}. Read them all from "bindings".`,
      );
    }
  }
  return first?.members as M | undefined;
}

export function formatAnnotation(annotation: Annotation): string {
  return `@${annotation.annotationType.name}(${formatMembers(annotation.members)})`;
}

function calledWithoutParentheses(name: string): TypeError {
  return new TypeError(
    `@${name} was used without being called, or was given a class or several arguments. ` +
      `Write @${name}(), with its members, if any, as one primitive or plain object.`,
  );
}

/** A member's decorator gets a key and a descriptor, if there is one, and a parameter's gets an index. */
function isMemberDecoratorCall(args: unknown[]): boolean {
  const [target, key, position] = args;
  if (args.length !== 3 || Object(target) !== target) return false;
  const isDescriptor = position === undefined || (isPlainObject(position) && 'configurable' in position);
  return typeof position === 'number' || (isDescriptor && (typeof key === 'string' || typeof key === 'symbol'));
}

/** `readMembers` turns the arguments of a call into members; by default they are the one argument. */
export function createAnnotationType<Type extends SomeAnnotationType>(
  definition: Definition,
  readMembers: (args: unknown[]) => unknown = (args) => plainMembers(definition, args),
): Type {
  let bare: Annotation | undefined;
  const type = (...args: unknown[]): Annotation => {
    if (args.length === 0) return (bare ??= createAnnotation(type, readMembers(args)));
    if (isMemberDecoratorCall(args)) throw calledWithoutParentheses(definition.name);
    return createAnnotation(type, readMembers(args));
  };
  Object.defineProperties(type, { name: { value: definition.name }, [DEFINITION]: { value: definition } });
  return type as unknown as Type;
}

function plainMembers({ name, defaults }: Definition, args: unknown[]): unknown {
  const [given] = args;
  if (args.length > 1 || (typeof given === 'function' && !isAnnotationType(given))) {
    throw calledWithoutParentheses(name);
  }
  if (given === undefined) return defaults === undefined ? NO_MEMBERS : frozenCopy(defaults);
  if (!isPlainObject(given)) return given;
  const written = Object.entries(given).filter(([, value]) => value !== undefined);
  return Object.freeze({ ...defaults, ...Object.fromEntries(written) });
}

function frozenCopy(members: unknown): unknown {
  return isPlainObject(members) ? Object.freeze({ ...members }) : members;
}

function createAnnotation(type: SomeAnnotationType, members: unknown): Annotation {
  const annotation = (target: object, key?: Key | object, position?: unknown): unknown => {
    if (typeof key === 'object') {
      throw new TypeError(`@${type.name}() needs "experimentalDecorators": true in tsconfig.json, as Nest does.`);
    }
    let decorated = target;
    if (key === undefined && position === undefined) {
      for (const decorate of ordinaryDecoratorsOf(type)) {
        decorated = decorate(decorated as () => void) ?? decorated;
      }
    }
    record(annotation as Annotation, decorated, key, position);
    return decorated === target ? undefined : decorated;
  };
  annotation.members = members;
  annotation.annotationType = type;
  return annotation as Annotation;
}

function ordinaryDecoratorsOf(type: SomeAnnotationType): ClassDecorator[] {
  const { includes = [], decorators = [] } = definitionOf(type);
  // A stereotype may be included along two paths, and a guard applied twice would run twice.
  return [
    ...new Set([...includes.flatMap((included) => ordinaryDecoratorsOf(included.annotationType)), ...decorators]),
  ];
}

/** One of the library's own annotation types, the same object in every copy of the library. */
export function builtIn<Type extends SomeAnnotationType>(
  definition: Definition,
  readMembers?: (args: unknown[]) => unknown,
): Type {
  return processWide(`annotation:${definition.name}`, () => createAnnotationType<Type>(definition, readMembers));
}

export function marker<Type extends SomeAnnotationType>(
  name: string,
  readMembers?: (args: unknown[]) => unknown,
): Type {
  return builtIn<Type>({ kind: 'marker', name }, readMembers);
}

/** The members of an annotation whose one argument is an optional type. */
export interface TypeArgument<T> {
  /** Tells `@Produces()` from `@Produces(undefined)`, which is what a circular import makes of a class. */
  readonly given: boolean;
  readonly type: T | undefined;
}

export function typeArgument(args: unknown[]): TypeArgument<unknown> {
  return { given: args.length > 0, type: args[0] };
}
