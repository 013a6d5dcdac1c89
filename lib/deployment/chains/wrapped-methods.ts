import { inspect } from 'node:util';
import { lineageOf, type Class, type Key, type Token } from '../../annotations/bean-type.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import type { ClassModel } from '../classes/class-model.js';
import { methodsOf } from '../classes/methods.js';
import type { Bean, Point } from '../model.js';

/** The runtime calls these on any object, and expects an answer at once. */
const ROOT_METHODS = new Set<Key>([...Reflect.ownKeys(Object.prototype), 'toJSON', Symbol.toPrimitive, inspect.custom]);

export const delegateOf = (decorator: Bean): Point | undefined =>
  decorator.points.find(({ kind }) => kind === 'delegate');

/** Whether class-level bindings and decorators apply to the method. */
export function isBusinessMethod(key: Key, { callbacks }: ClassModel): boolean {
  return !NEST_HOOKS.has(key) && !ROOT_METHODS.has(key) && !Object.values(callbacks).some((keys) => keys.includes(key));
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
