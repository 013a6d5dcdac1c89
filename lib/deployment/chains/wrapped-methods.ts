import { inspect } from 'node:util';
import { definitionOf } from '../../annotations/annotation.js';
import { lineageOf, prototypeChain, type Class, type Key, type Token } from '../../annotations/bean-type.js';
import type { Annotation } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import { hasType } from '../classes/bindings.js';
import type { ClassModel } from '../classes/class-model.js';
import { methodsOf } from '../classes/methods.js';
import type { Bean, Point } from '../model.js';
import { isKnownSynchronous } from './known-libraries.js';

/** JavaScript and Node call these on any object, and expect an answer at once. */
const ROOT_METHODS = new Set<Key>([...Reflect.ownKeys(Object.prototype), 'toJSON', Symbol.toPrimitive, inspect.custom]);

export const delegateOf = (decorator: Bean): Point | undefined =>
  decorator.points.find(({ kind }) => kind === 'delegate');

/** Whether class-level bindings and decorators apply to the method. */
export function isBusinessMethod(key: Key, { callbacks }: ClassModel): boolean {
  return !NEST_HOOKS.has(key) && !ROOT_METHODS.has(key) && !Object.values(callbacks).some((keys) => keys.includes(key));
}

/** Whether the interceptors of the whole class apply to the method. */
export const hasClassInterceptors = (key: Key, model: ClassModel): boolean =>
  isBusinessMethod(key, model) && !model.methodMarks.get(key)?.exempt;

/** The bindings of a method's class, where they apply, and its own, which replace those of the same type. */
export function bindingsOfMethod(key: Key, model: ClassModel): readonly Annotation[] {
  const ofClass = hasClassInterceptors(key, model) ? classBindingsFor(key, model) : NONE;
  const own = model.methodMarks.get(key)?.bindings ?? NONE;
  if (own.length === 0) return ofClass;
  return [...ofClass.filter((binding) => !hasType(own, binding.annotationType)), ...own];
}

/** A class's `@Transactional()` would turn a repository's inherited `create()` into a promise, and gain nothing. */
function classBindingsFor(key: Key, { type, traits: { bindings } }: ClassModel): readonly Annotation[] {
  const fitsAny = ({ annotationType }: Annotation) => !definitionOf(annotationType).needsAsynchronousWork;
  if (!type || bindings.every(fitsAny)) return bindings;
  const holder = prototypeChain(type.prototype).find((prototype) => Object.hasOwn(prototype, key));
  return holder && isKnownSynchronous(type, key, holder) ? bindings.filter(fitsAny) : bindings;
}

/** The methods that a decorator writes, leaving out what it merely inherits from the type it decorates. */
export function decoratingMethods(decorator: Bean, decorated: Class | undefined): Key[] {
  const shared: Token[] = [decorated, delegateOf(decorator)?.token].flatMap((type) =>
    typeof type === 'function' ? lineageOf(type) : [],
  );
  const prototypes = shared.map((type) => (type as Class).prototype as object);
  return [...methodsOf(decorator.model.type)]
    .filter(([key, { holder }]) => !prototypes.includes(holder) && isBusinessMethod(key, decorator.model))
    .map(([key]) => key);
}
