import type { Type } from '@nestjs/common';
import { markBuiltIn, type BeanType } from './bean-type.js';
import type { Annotation, AnnotationType } from './types.js';

/**
 * The place that a dependent bean or product is being made for. It is null where there is none.
 *
 * @example
 * // in a method marked Produces() and Dependent()
 * logger(point: InjectionPoint): Logger { return new Logger(point.declaringClass?.name ?? 'App'); }
 */
export abstract class InjectionPoint {
  /** What the point asks for, or what a lookup's `select()` narrowed that to. */
  abstract readonly type: BeanType;
  /** Those written or selected, or else `@Default`. */
  abstract readonly qualifiers: readonly Annotation[];
  /** Undefined for a factory, and for a lookup through `BeanManager`. */
  abstract readonly declaringClass: Type | undefined;
  /** The property, or the method whose parameter this is. Undefined for a constructor's. */
  abstract readonly member: string | symbol | undefined;
  /** Undefined for a property. */
  abstract readonly parameterIndex: number | undefined;
  /** The members of the point's qualifier of that type. */
  abstract qualifier<M>(type: AnnotationType<M>): M | undefined;
}

markBuiltIn(InjectionPoint, 'InjectionPoint');
