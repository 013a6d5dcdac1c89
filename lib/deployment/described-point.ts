import type { Type } from '@nestjs/common';
import { membersOf } from '../annotations/annotation.js';
import type { Token } from '../annotations/bean-type.js';
import { InjectionPoint } from '../annotations/injection-point.js';
import { Default } from '../annotations/qualifiers.js';
import type { Annotation, AnnotationType } from '../annotations/types.js';
import type { Point } from './model.js';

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
