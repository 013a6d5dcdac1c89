import { isAnnotation, isAnnotationType } from '../annotations/annotation.js';
import { tokenOf, type BeanType, type Token } from '../annotations/bean-type.js';
import { addQualifiers } from '../annotations/qualifiers.js';
import type { Annotation } from '../annotations/types.js';

export interface Selected {
  readonly token: Token | undefined;
  readonly qualifiers: readonly Annotation[];
}

/** Reads the arguments of `select()`, on an `Instance` or an `Event`: an optional type, and then qualifiers. */
export function readSelection(present: readonly Annotation[], args: readonly unknown[]): Selected {
  const [first] = args;
  if (args.length === 0 || isAnnotation(first) || isAnnotationType(first)) {
    return { token: undefined, qualifiers: addQualifiers(present, args) };
  }
  const token: unknown = tokenOf(first as BeanType);
  if (typeof token !== 'function' && typeof token !== 'string' && typeof token !== 'symbol') {
    throw new TypeError('select() takes a type or a qualifier first. If it is undefined, look for a circular import.');
  }
  return { token: token as Token, qualifiers: addQualifiers(present, args.slice(1)) };
}
