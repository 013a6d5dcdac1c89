import type { Type } from '@nestjs/common';
import { membersOf } from '../annotations/annotation.js';
import { markBuiltIn, type BeanType, type Token } from '../annotations/bean-type.js';
import { Default } from '../annotations/qualifiers.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Point } from './model.js';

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

/** What is asked for, and where. A lookup's `select()` can make the first differ from what the point says. */
export interface InjectionRequest {
  readonly token: Token | undefined;
  readonly qualifiers: readonly Annotation[];
  readonly point: Point | undefined;
}

export const requestOf = (point: Point): InjectionRequest => ({
  token: point.token,
  qualifiers: point.qualifiers,
  point,
});

export class DescribedPoint extends InjectionPoint {
  readonly type: Token;
  readonly qualifiers: readonly Annotation[];
  readonly declaringClass: Type | undefined;
  readonly member: string | symbol | undefined;
  readonly parameterIndex: number | undefined;

  constructor({ token, qualifiers, point }: InjectionRequest) {
    super();
    const holder = point && (point.owner.producer?.declaring ?? point.owner);
    const position = point?.position;
    this.type = token ?? Object;
    this.qualifiers = qualifiers.length > 0 ? qualifiers : [Default()];
    this.declaringClass = holder?.model.type as Type | undefined;
    this.member = typeof position === 'number' ? point?.method : position;
    this.parameterIndex = typeof position === 'number' ? position : undefined;
  }

  qualifier<M>(type: AnnotationType<M>): M | undefined {
    return membersOf(this.qualifiers, type);
  }
}
