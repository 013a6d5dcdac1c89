import { nameOf } from '../annotations/bean-type.js';
import { formatQualified } from '../annotations/qualifiers.js';
import type { Bean, Point } from './model.js';

export const locate = (bean: Bean): string => `${bean.label} (${bean.archive.name})`;

export function positionOf({ owner, method, position }: Point): string {
  if (typeof position !== 'number') return `property "${String(position)}"`;
  if (method !== undefined) return `parameter ${position} of ${String(method)}()`;
  if (owner.form === 'alias') return 'useExisting';
  return owner.form === 'factory' ? `inject entry ${position}` : `constructor parameter ${position}`;
}

export function locatePoint(point: Point): string {
  const holder = point.owner.producer?.declaring ?? point.owner;
  return `${holder.label}, ${positionOf(point)} (${holder.archive.name})`;
}

export const wantedAt = (point: Point): string => formatQualified(point.qualifiers, nameOf(point.token));
