import type { Type } from '@nestjs/common';
import { markBuiltIn, type BeanType } from './bean-type.js';
import type { Annotation, AnnotationType } from './types.js';

/**
 * The parameter or property that a `@Dependent()` bean is being made for. Inject it into that bean, or into its
 * producer. It is null where there is none.
 *
 * Example:
 * `@Produces()` `@Dependent() logger(point: InjectionPoint): Logger { return new Logger(point.declaringClass!.name); }`
 */
export abstract class InjectionPoint {
  /** What the point asks for, or what a lookup's `select()` narrowed that to. */
  abstract readonly type: BeanType;
  /** The qualifiers that are written there or selected, or else `@Default`. */
  abstract readonly qualifiers: readonly Annotation[];
  /** The class that has the parameter or property. Undefined for a factory, and for a lookup through `BeanManager`. */
  abstract readonly declaringClass: Type | undefined;
  /** The property, or the method whose parameter this is. Undefined for a constructor's. */
  abstract readonly member: string | symbol | undefined;
  /** The parameter's position, counted from 0. Undefined for a property. */
  abstract readonly parameterIndex: number | undefined;
  /** The members of the point's qualifier of that type. */
  abstract qualifier<M>(type: AnnotationType<M>): M | undefined;
}

markBuiltIn(InjectionPoint, 'InjectionPoint');
