import { processWide } from '../helpers/process-wide.js';
import { createAnnotationType, type Definition, type SomeAnnotationType } from './annotation.js';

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
